"""Fetch a whole table from an OData service, page by page, and be sure that it is whole."""

from __future__ import annotations

import json
from collections.abc import Mapping
from time import monotonic, sleep
from typing import Any

import httpx

from rubella.base.errors import ComputationError, shorten
from rubella.base.files import MEGABYTE
from rubella.base.results import Progress

PAGE_ROWS, ROW_LIMIT, PAGE_LIMIT = 5000, 1_000_000, 100 * MEGABYTE
PAUSES = (1.0, 2.0, 4.0)
"""Seconds before each retry, unless the server names a wait."""
_LONGEST_WAIT = 60.0
Record = dict[str, Any]


class Unavailable(ComputationError):
    """The service gave no whole answer."""


class Unexpected(ComputationError):
    """It answered, but not with the table that was asked for."""


class _Passing(Exception):
    def __init__(self, cause: str, wait: float | None = None) -> None:
        self.cause, self.wait = cause, wait


def fetch_table(
    client: httpx.Client, address: str, query: Mapping[str, str], timeout: float, progress: Progress
) -> list[Record]:
    first = httpx.URL(address, params={**query, "$count": "true", "$top": PAGE_ROWS})
    url, total, rows, seen = first, None, list[Record](), set[str]()
    while total is None or len(rows) < total:
        reply = _with_retries(client, url, timeout)
        page, stated = reply.get("value"), reply.get("@odata.count", total)
        if not isinstance(page, list) or not all(isinstance(row, dict) for row in page):
            raise Unexpected("the reply holds no list of rows")
        if type(stated) is not int or not 0 <= stated <= ROW_LIMIT:
            raise Unexpected(f"the reply has no count of rows, or more than {ROW_LIMIT:,}")
        if total not in (None, stated):
            raise Unavailable(f"the table went from {total:,} rows to {stated:,} while it was read")
        texts, total = set(map(json.dumps, page)), stated
        # Pages that overlap also miss rows, though the count comes out right.
        if texts & seen:
            raise Unavailable("two pages hold the same rows")
        rows += page
        seen |= texts
        if len(rows) > total or (len(rows) < total and not page):
            raise Unavailable(f"{len(rows):,} rows came, of the {total:,} that it counts")
        progress(len(rows), total)
        url = _next_page(first, reply.get("@odata.nextLink"), len(rows))
    return rows


def _next_page(first: httpx.URL, link: Any, done: int) -> httpx.URL:
    """A link to another host is not followed."""
    try:
        if link and ((url := first.join(str(link))).scheme, url.netloc) == (
            first.scheme,
            first.netloc,
        ):
            return url
    except httpx.InvalidURL:
        pass
    return first.copy_set_param("$skip", done)


def _with_retries(client: httpx.Client, url: httpx.URL, timeout: float) -> Record:
    pauses = list(PAUSES)
    while True:
        try:
            return _page(client, url, timeout)
        except _Passing as failure:
            if not pauses:
                raise Unavailable(f"{failure.cause}, in {len(PAUSES) + 1} tries") from None
            if (failure.wait or 0) > _LONGEST_WAIT:
                raise Unavailable(
                    f"{failure.cause}, and asks for a wait of {failure.wait:.0f} s"
                ) from None
            pause = pauses.pop(0)
            sleep(pause if failure.wait is None else failure.wait)


def _page(client: httpx.Client, url: httpx.URL, timeout: float) -> Record:
    deadline, body = monotonic() + timeout, bytearray()
    try:
        with client.stream("GET", url, timeout=timeout) as response:
            status, wait = response.status_code, response.headers.get("retry-after", "")
            if status in (408, 429) or status >= 500:
                raise _Passing(
                    f"the server answered {status}", float(wait) if wait.isdecimal() else None
                )
            if status != 200:
                raise Unexpected(f"the server answered {status}")
            for block in response.iter_bytes():
                body += block
                if len(body) > PAGE_LIMIT:
                    raise Unexpected(
                        f"a page is larger than the limit of {PAGE_LIMIT // MEGABYTE} MB"
                    )
                if monotonic() > deadline:  # the client's own limit is for each block
                    raise httpx.ReadTimeout("")
        reply = json.loads(body)
    except httpx.TimeoutException:
        raise _Passing(f"no whole page came within {timeout:g} s") from None
    except httpx.HTTPError as error:
        raise _Passing(f"the connection failed ({shorten(str(error), 120)})") from None
    except (ValueError, RecursionError):
        raise _Passing("the reply is cut off, or is not JSON") from None
    return reply if isinstance(reply, dict) else {}
