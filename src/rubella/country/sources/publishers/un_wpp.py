"""The UN's World Population Prospects. People are in thousands, except from its data portal."""

from __future__ import annotations

from rubella.tables.layout import Layout

SHEETS = ("estimates", "medium variant")
_USUAL = {"variant": ("estimates", "medium", "median", "medium variant")}
_PUBLISHER = "UN World Population Prospects"

LONG = Layout(
    publisher=_PUBLISHER,
    signature=("locid|location|iso3 code", "time", "agegrp", "poptotal|popfemale|asfr|pasfr"),
    columns={"year": "time", "age": "agegrp", "min_age": "", "fertility": "asfr|pasfr"},
    unit="thousands",
    prefer=_USUAL,
)
WORKBOOK = Layout(
    publisher=_PUBLISHER,
    signature=("variant", "region subregion country or area"),
    columns={
        "country": "region subregion country or area",
        "code": "iso3 alpha code",
        "year": "year|reference date as of 1 july|period",
    },
    unit="thousands",
    prefer=_USUAL,
)
PORTAL = Layout(
    publisher=_PUBLISHER,
    signature=("indicatorname", "location", "time", "variant", "agestart", "value"),
    columns={"code": "iso3", "year": "time", "min_age": "", "max_age": ""},
    unit="people",
    prefer=_USUAL,
)
LAYOUTS = (LONG, WORKBOOK, PORTAL)
