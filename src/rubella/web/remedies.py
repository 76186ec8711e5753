"""The page's wording, in which a remedy names a control where the command line's names a flag."""

from __future__ import annotations

import re

from starlette.requests import Request

from rubella.base.messages import Message, say
from rubella.country.plan.cautions import GET_HISTORY
from rubella.report.language import LANGUAGES, Language

CONTROLS = {
    "--sheet": say("Sheet"),
    "--rows": say("First row"),
    "--column": say("Columns"),
    "--where": say("Only rows where"),
    "--decimal": say("Decimal mark"),
    "--dates": say("Dates"),
    "--unit": say("Unit"),
    "--from": say("From"),
    "--to": say("To"),
    "--origin": say("Time 0 of the model"),
    "--starts": say("Starting points"),
    "--observe": say("Each row counts"),
    "--estimate": say("Values to estimate"),
    "--likelihood": say("Likelihood"),
    "--population": say("Population, for fractions"),
    "--breaks": say("Ages at which the force of infection changes"),
    "--maternal-months": say("Months of protection after birth"),
    "--sensitivity": say("Sensitivity (%)"),
    "--completed-years": say("Age 3 means from 3 to 4"),
    "--survey-year": say("Year of the survey"),
    "--country": say("Country"),
    "--kind": say("Kind"),
    "--start": say("First year"),
    "--r0": "R0",
    "--price": say("Prices"),
    "--coverage": say("Upload coverage or campaigns"),
    "--regions": say("Upload regions"),
    "--infected": say("Infected compartments"),
    "--until": say("End of the run"),
    "`rubella data add": say("Save files"),
    "`rubella regions": say("A table of the provinces to fill in"),
    "`rubella simulate": say("Explore a model"),
    "`rubella plan": say("Country"),
}
_NOT_IN = {"plan": {"--population", "--observe", "--from", "--to"}}
_INSTEAD = {
    GET_HISTORY: say(
        "Export WHO's coverage and campaigns from its Immunization Data portal, and give them to “Save files” or “Upload coverage or campaigns”."
    )
}
_VALUE = r"""[.,](?= |$)|"[^"]*"|[^\s=]+=[^=,]+?(?=[.,]?(?:$| or | atau |,))|[A-Z]{1,7}\b|\d+|[a-z]+-(?:first|binomial)|(?:fraction|percent|people|thousands|millions|normal)\b"""
_COMMAND_LINE = re.compile(
    rf"(?:`fit serology` )?(?<![\w'-])(?P<flag>--[a-z][a-z0-9-]*)(?: (?P<value>{_VALUE}))?|(?P<command>`rubella (?:data )?\w+)[^`]*`"
)


class PageLanguage(Language):
    def __init__(self, code: str, tab: str = "") -> None:
        super().__init__(code)
        self.absent = _NOT_IN.get(tab, set())

    def __call__(self, text: str) -> str:
        lines = self._worded(text).split("\n")
        # An indented line is quoted from the user's file.
        return "\n".join(
            line if line.startswith("    ") else _COMMAND_LINE.sub(self._control, line)
            for line in lines
        )

    def _worded(self, text: str) -> str:
        return super().__call__(_INSTEAD.get(text, text))

    def format_field(self, value: object, format_spec: str) -> str:
        if isinstance(value, Message):
            return self._worded(value)
        return super().format_field(value, format_spec)

    def _control(self, match: re.Match[str]) -> str:
        name, value = match["flag"] or match["command"], (match["value"] or "").strip('"')
        if name not in CONTROLS or name in self.absent:
            return self._worded(say("{option} (on the command line)", option=match[0]))
        value = re.sub(r"=?\b(NAME|FILE|COLUMN|VALUE|N|T)\b", "", value)
        return f"“{self._worded(CONTROLS[name])}”" + f" ({value})" * bool(value)


def known_code(code: object) -> str:
    return str(code) if code in LANGUAGES else "en"


def language_of(request: Request) -> PageLanguage:
    return PageLanguage(known_code(request.query_params.get("lang")))
