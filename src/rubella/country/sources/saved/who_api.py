"""The tables of WHO's public immunization service (xMart), as files to save."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import httpx

from rubella.base.errors import ComputationError, InputError, shorten
from rubella.base.messages import say
from rubella.base.results import Progress
from rubella.country.sources.saved.checking import check_file
from rubella.country.sources.saved.odata import Record, Unavailable, Unexpected, fetch_table
from rubella.country.sources.saved.store import Checked
from rubella.country.sources.subjects import BOTH, MEASLES, RUBELLA, vaccine_named
from rubella.tables.grid import Grid
from rubella.tables.reading import Account, Reading

ADDRESS = "https://xmart-api-public.who.int/WIISE"
_MISSING = -9999
_STEPS = 100  # of progress, for each table
_INSTEAD = "Nothing was changed. Export the files from the WHO Immunization Data portal, and save them with `rubella data add FILE`."


@dataclass(frozen=True)
class _Table:
    kind: str
    name: str
    columns: str
    """Those that it must have, with | between alternatives."""
    query: dict[str, str] = field(default_factory=dict)
    is_needed: bool = True
    """A table whose columns are not documented may be done without."""


def _one_of(column: str, *values: str) -> str:
    return "(" + " or ".join(f"{column} eq '{value}'" for value in values) + ")"


_TABLES = (
    _Table(
        "coverage",
        "MT_AD_COV_LONG",
        "CODE|ISO_3_CODE YEAR ANTIGEN COVERAGE_CATEGORY COVERAGE",
        {
            "$filter": f"COVERAGE_CATEGORY eq 'WUENIC' and GROUP eq 'COUNTRIES' and {_one_of('ANTIGEN', 'RCV1', 'MCV1', 'MCV2')}",
            "$orderby": "NAME,ANTIGEN,YEAR",
        },
    ),
    _Table(
        "campaigns",
        "V_SIA_MAIN_MR",
        "COUNTRY YEAR INTERVENTION START_DATE AGEGROUP EXTENT STATUS TARGET DOSES ADMIN_COVERAGE",
        {"$orderby": "COUNTRY,YEAR,START_DATE,AGEGROUP,TARGET"},
    ),
    _Table(
        "cases",
        "MT_AD_INC_LONG",
        "CODE YEAR DISEASE CASES",
        {
            "$filter": f"GROUP eq 'COUNTRIES' and {_one_of('DISEASE', 'RUBELLA', 'CRS', 'MEASLES')}",
            "$orderby": "CODE,DISEASE,YEAR",
        },
    ),
    _Table(
        "introductions",
        "MT_AD_INTRO_LONG",
        "ISO_3_CODE YEAR ANTIGEN|DESCRIPTION INTRO",
        is_needed=False,
    ),
    _Table(
        "schedules",
        "AD_SCHEDULES",
        "ISO_3_CODE|COUNTRY|CODE YEAR VACCINECODE SCHEDULEROUNDS AGEADMINISTERED TARGETPOP",
        is_needed=False,
    ),
)


def download(
    address: str | None, timeout: float, account: Account, progress: Progress
) -> list[Checked]:
    address = (address or os.environ.get("RUBELLA_WHO_API") or ADDRESS).rstrip("/")
    if not address.startswith(("http://", "https://")) or not 0 < timeout <= 3600:
        raise InputError(
            "give an address that begins with https://, and a time-out of up to 3,600 s"
        )
    files = []
    with _client(address) as client:
        for index, table in enumerate(_TABLES):
            advance = partial(_advance, progress, index)
            advance(0, 1)
            try:
                rows = fetch_table(client, f"{address}/{table.name}", table.query, timeout, advance)
                files.append(_checked(table, rows, account))
            except (Unavailable, Unexpected, InputError) as error:
                if table.is_needed or isinstance(error, Unavailable):
                    raise ComputationError(
                        f"WHO's {table.kind} ({table.name}): {error}\n{_INSTEAD}"
                    ) from None
                account.cautions.append(
                    say(
                        "WHO's table {name} was not saved: {cause}. Export it from the portal, and use `rubella data add`.",
                        name=table.name,
                        cause=str(error).split("\n")[0],
                    )
                )
    progress(1, 1)
    return files


def _advance(progress: Progress, index: int, done: int, total: int) -> None:
    progress(_STEPS * index + _STEPS * done // max(total, 1), _STEPS * len(_TABLES))


def _client(address: str) -> httpx.Client:
    """It takes proxies and certificates from the environment."""
    try:
        httpx.URL(address)
        return httpx.Client(headers={"accept": "application/json", "user-agent": "rubella"})
    except (ImportError, ValueError, OSError, httpx.InvalidURL) as error:
        raise InputError(
            f"the address or the proxy settings cannot be used ({shorten(str(error), 200)})",
            _INSTEAD,
        ) from None


def _checked(table: _Table, records: list[Record], account: Account) -> Checked:
    if not records:
        raise Unexpected("the table is empty")
    records = [{name.upper(): value for name, value in record.items()} for record in records]
    shared = set.intersection(*map(set, records))
    if lacking := [names for names in table.columns.split() if not shared & set(names.split("|"))]:
        raise Unexpected(f"its columns have changed: there is no {', '.join(lacking)}")
    header = [
        name
        for name in dict.fromkeys(name for record in records for name in record)
        if name[:1] != "@"
    ]
    if not table.is_needed:  # these come with every vaccine
        records = [record for record in records if _is_ours(record)]
    rows = [header, *([_cell(record.get(name)) for name in header] for record in records)]
    grid = Grid(f"who-{table.kind}", {"": lambda: rows}, say("a download"))
    file = check_file(grid, table.kind, None, Reading(), account)
    if not any(series.startswith(RUBELLA) and MEASLES not in series for series in file.series):
        raise Unexpected("it has no rows of rubella")
    return file


def _is_ours(record: Record) -> bool:
    names = (str(record.get(name)) for name in ("ANTIGEN", "DESCRIPTION", "VACCINECODE"))
    return bool({RUBELLA, MEASLES, BOTH} & set(map(vaccine_named, names)))


def _cell(value: Any) -> Any:
    if value is None or value == _MISSING:
        return ""
    return value if isinstance(value, str | int | float) else str(value)
