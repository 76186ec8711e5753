"""Random numbers on lanes. Each lane has its own stream, which moves only when that lane draws."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.engine import maths
from rubella.engine.llvm import Cell, Lanes, Mask

WORDS = 4
_INVERTED_BELOW = 10.0
_NEARLY_NORMAL = 5.0


def seeds(seed: int, first: int, count: int) -> Array:
    """The streams of runs `first` onwards, as [word, run], disguised as doubles."""
    words = np.random.Philox(key=seed, counter=first).random_raw(WORDS * count)
    return np.ascontiguousarray(np.reshape(words, (count, WORDS)).T).view(float)


class Stream:
    """xoshiro256+ (Blackman and Vigna, 2021)."""

    def __init__(self, words: list[Lanes]) -> None:
        self.cells = [Cell(word.bits()) for word in words]

    @property
    def words(self) -> list[Lanes]:
        """From which the stream can be taken up again."""
        return [cell.get().real() for cell in self.cells]

    def uniform(self, drawing: Mask) -> Any:
        """Strictly between 0 and 1."""
        a, b, c, d = (cell.get() for cell in self.cells)
        result, mixed_c, mixed_d = a + d, c ^ a, d ^ b
        moved = (a ^ mixed_d, b ^ mixed_c, mixed_c ^ (b << 17), (mixed_d << 45) | (mixed_d >> 19))
        for cell, word in zip(self.cells, moved, strict=True):
            cell.set(word, drawing)
        return ((result >> 12) | (1023 << 52)).real() - (1 - 2.0**-53)

    def exponential(self, drawing: Mask) -> Any:
        return -maths.log_normal(self.uniform(drawing))

    def poisson(self, mean: Lanes, drawing: Mask) -> Any:
        count = Cell(mean.program.constant(0.0))
        for sample, lanes in (
            (self._by_inversion, mean < _INVERTED_BELOW),
            (self._by_rejection, mean >= _INVERTED_BELOW),
        ):
            with mean.program.if_any(wanted := drawing & lanes & (mean > 0.0) & (mean < 1e18)):
                sample(mean, wanted, count)
        return count.get()

    def near_poisson(self, mean: Lanes, drawing: Mask) -> Any:
        """Quicker than `poisson`. From a mean of 5 it maps a normal draw to the same quantile, by
        the series in Giles (2016); no count's chance is out by more than 0.0003."""
        program, count = mean.program, Cell(mean.program.constant(0.0))
        with program.if_any(few := drawing & (mean > 0.0) & (mean < _NEARLY_NORMAL)):
            self._by_inversion(mean, few, count)
        with program.if_any(many := drawing & (mean >= _NEARLY_NORMAL) & (mean < 1e18)):
            w = (2.0 * self.exponential(many)).sqrt() * maths.cos_turns(self.uniform(many))
            root, w2 = mean.sqrt(), w * w
            small = 1.0 / root
            last = (-8 / 405 + w2 * (7 / 810 + w2 * (1 / 270))) * small - w * (
                1 / 36 + w2 * (1 / 72)
            )
            quantile = mean + root * w + (1 / 3 + w2 * (1 / 6)) + last * small
            count.set(maths.maximum(quantile.floor(), 0.0), many)
        return count.get()

    def binomial(self, trials: Lanes, chance: Lanes, drawing: Mask) -> Any:
        """For chances under a half. From a mean of 10 it is a Poisson count, whose spread is a little wider."""
        program, mean = trials.program, trials * chance
        count = Cell(program.constant(0.0))
        with program.if_any(few := drawing & (mean > 0.0) & (mean < _INVERTED_BELOW)):
            odds = chance / (1.0 - chance)
            term = Cell(maths.exp(trials * maths.log_normal(1.0 - chance)))
            rest = Cell(self.uniform(few) - term.get())
            with program.while_any(
                lambda: few & (rest.get() > 0.0) & (count.get() < trials) & (term.get() > 1e-18)
            ) as going:
                term.set(term.get() * odds * (trials - count.get()) / (count.get() + 1.0), going)
                count.set(count.get() + 1.0, going)
                rest.set(rest.get() - term.get(), going)
        with program.if_any(many := drawing & (mean >= _INVERTED_BELOW) & (mean < 1e18)):
            self._by_rejection(mean, many, count)
        return maths.minimum(count.get(), trials)

    def _by_inversion(self, mean: Lanes, drawing: Mask, count: Cell) -> None:
        term = Cell(maths.exp(-mean))
        rest = Cell(self.uniform(drawing) - term.get())
        with mean.program.while_any(
            lambda: drawing & (rest.get() > 0.0) & (term.get() > 1e-18)
        ) as going:
            count.set(count.get() + 1.0, going)
            term.set(term.get() * mean / count.get(), going)
            rest.set(rest.get() - term.get(), going)

    def _by_rejection(self, mean: Lanes, drawing: Mask, count: Cell) -> None:
        """Transformed rejection (Hörmann, 1993)."""
        b = 0.931 + 2.53 * mean.sqrt()
        a, spread = -0.059 + 0.02483 * b, 1.1239 + 1.1328 / (b - 3.4)
        waiting = Cell(drawing)
        with mean.program.while_any(waiting.get) as going:
            u, v = self.uniform(going) - 0.5, self.uniform(going)
            edge = 0.5 - abs(u)
            k = ((2.0 * a / edge + b) * u + mean + 0.43).floor()
            is_quick = (edge >= 0.07) & (v <= 0.9277 - 3.6224 / (b - 2.0))
            height = maths.log_normal(v * spread / (a / (edge * edge) + b))
            accepted = is_quick | (
                (k >= 0.0) & (height <= _log_chance(maths.maximum(k, 0.0), mean))
            )
            count.set(k, going & accepted)
            waiting.set(going & ~accepted)


def _log_chance(k: Any, mean: Lanes) -> Any:
    """Of a Poisson count, by Stirling's series for (k + 4)!, where it is good to 1e-8."""
    n = k + 4.0
    series = (1 / 12 - (1 / 360 - 1 / 1260 / (n * n)) / (n * n)) / n
    shift = n * (k + 3.0) * (k + 2.0) * (k + 1.0) / (n * n * n * n * (2 * math.pi * n).sqrt())
    return k * maths.log_normal(mean / n) + (n - mean) - series + maths.log_normal(shift)
