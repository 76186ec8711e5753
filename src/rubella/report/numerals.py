"""Numbers as a report writes them."""

from __future__ import annotations

import math


class Numeral(str):
    """A number written the English way. Other languages swap its marks."""


def numeral(value: complex, digits: int = 6) -> Numeral:
    """A number to some significant digits, without an exponent where it is of everyday size."""
    if value.imag:
        sign = "+" if value.imag > 0 else "−"
        return Numeral(f"{numeral(value.real, digits)} {sign} {numeral(abs(value.imag), digits)}i")
    real = float(f"{value.real:.{digits}g}") + 0.0
    if not math.isfinite(real):
        return Numeral("–" if math.isnan(real) else "∞" if real > 0 else "−∞")
    text = f"{real:,.15g}" if 1 <= abs(real) < 1e12 else f"{real:.{digits}g}"
    return Numeral(text.replace("e-0", "e-").replace("-", "−"))
