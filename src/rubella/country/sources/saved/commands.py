"""The public functions that add, list, remove and download saved data."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rubella.base.errors import InputError
from rubella.base.messages import say
from rubella.base.results import Progress, Result, no_progress
from rubella.country.population.countries import find_country
from rubella.country.sources.saved import store
from rubella.country.sources.saved.rows import SavedSource
from rubella.tables.grid import Source, as_list, name_of, shared
from rubella.tables.reading import Account, Reading

TIMEOUT = 60.0


@dataclass(frozen=True, kw_only=True, eq=False)
class SavedData(Result):
    sources: tuple[SavedSource, ...]
    """All that is saved now, newest first."""
    folder: Path
    changes: tuple[str, ...] = ()

    def _content(self) -> dict[str, Any]:
        return {
            "sources": [
                vars(s) | {"dated": s.dated or None, "saved": s.saved[:10]} for s in self.sources
            ],
            "folder": str(self.folder),
            "changes": self.changes,
        }


def data_list() -> SavedData:
    """The saved data, which is in the folder RUBELLA_DATA or else the user's data folder."""
    return SavedData(sources=store.sources(), folder=store.location().parent)


def data_add(
    files: Source | Sequence[Source],
    *,
    kind: str | None = None,
    country: str | None = None,
    reading: Reading | None = None,
    progress: Progress = no_progress,
) -> SavedData:
    """Check files and keep them, all or none, for every later plan.

    `kind` is needed only where a file could be of two, and `country` where it names none.
    """
    from rubella.country.sources.saved.checking import check_file

    if not (sources := as_list(files)):
        raise InputError("no file is named")
    account, checked, reading = Account(), list[store.Checked](), reading or Reading()
    code = None if country is None else find_country(country)
    for source in sources:
        progress(len(checked), len(sources))
        checked.append(check_file(shared(source), kind, code, reading, account))
    account.check_followed(reading, ", ".join(map(name_of, sources)))
    progress(len(sources), len(sources))
    return _after(store.keep(checked), account)


def data_remove(names: str | Sequence[str]) -> SavedData:
    """Forget saved files, by the names that `data_list` gives."""
    removed = store.remove([names] if isinstance(names, str) else names)
    return replace(
        data_list(), changes=tuple(say("Removed {name}.", name=name) for name in removed)
    )


def data_download(
    *, url: str | None = None, timeout: float = TIMEOUT, progress: Progress = no_progress
) -> SavedData:
    """Fetch WHO's tables over the network, and keep them in place of the last download.

    `url` is a mirror of WHO's service, and `timeout` the seconds allowed for each page.
    """
    from rubella.country.sources.saved.who_api import download

    data_list()  # a damaged store fails before the wait
    account, today = Account(), datetime.date.today().isoformat()
    files = [
        replace(f, source=replace(f.source, dated=today))
        for f in download(url, timeout, account, progress)
    ]
    return _after(store.keep(files, always_replace=True), account)


def _after(kept: list[tuple[SavedSource, bool]], account: Account) -> SavedData:
    changes = [
        say("Saved {name} in place of the one before.", name=source.name)
        if has_replaced
        else say("Saved {name}.", name=source.name)
        for source, has_replaced in kept
    ]
    return replace(
        data_list(), changes=(*changes, *account.notes), warnings=tuple(account.warnings)
    )
