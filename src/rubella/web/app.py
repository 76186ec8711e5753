"""The Shiny application: one page, whose tabs send their settings and get back their results."""

from __future__ import annotations

import asyncio
import mimetypes
from functools import partial
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from htmltools import HTMLDependency
from shiny import App, Inputs, Outputs, Session, reactive, ui
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from rubella.base import toml_reader
from rubella.base.errors import RubellaError
from rubella.report.language import Language
from rubella.tables import grid
from rubella.web import saved, uploads
from rubella.web.explore import Explore
from rubella.web.fitting import Fitting
from rubella.web.guard import Guard
from rubella.web.planning import Planning
from rubella.web.remedies import PageLanguage, known_code, language_of
from rubella.web.screen import Screen, template
from rubella.web.work import Worker

_TABS = {"explore": Explore, "plan": Planning, "fit": Fitting}


def _page(request: Request) -> ui.TagList:
    language = language_of(request)
    limits = {"model_limit": toml_reader.SIZE_LIMIT, "table_limit": grid.SIZE_LIMIT}
    style = (files("rubella.report") / "templates" / "blocks.css").read_text("utf-8")
    head = ui.head_content(ui.HTML(template("head.html", blocks_style=style).html(language)))
    # A later, empty version displaces Shiny's spinners, whose inline script our policy forbids.
    no_spinners = HTMLDependency("shiny-busy-indicators", "999")
    return ui.TagList(head, no_spinners, ui.HTML(template("body.html", **limits).html(language)))


def _session(input: Inputs, output: Outputs, session: Session) -> None:
    async def download(request: Request) -> Response:
        language = Language(workers["plan"].language.code)
        if (make := screen.offered.get(name := request.query_params.get("file", ""))) is None:
            return PlainTextResponse(language.problem("This download is no longer offered."), 404)
        try:
            content = await asyncio.to_thread(make, language)
        except RubellaError as error:
            return PlainTextResponse(language.problem(str(error)), 422)
        headers = {"content-disposition": "attachment", "cache-control": "no-store"}
        return Response(
            content, media_type=mimetypes.guess_type(name)[0] or "text/plain", headers=headers
        )

    screen = Screen(session.dynamic_route("download", download))  # type: ignore[arg-type]
    workers = {name: _connect(name, kind(), input, session, screen) for name, kind in _TABS.items()}


def _connect(name: str, tab: Any, input: Inputs, session: Session, screen: Screen) -> Worker:
    async def send(message: dict[str, Any]) -> None:
        await session.send_custom_message("tab", {"tab": name, **message})

    worker = Worker(send)
    session.on_ended(worker.cancel)

    @reactive.effect(priority=1)
    def _reword() -> None:
        worker.speak(PageLanguage(known_code(input["language"]()), name))

    @reactive.effect
    def _update() -> None:
        state = input[name]()
        if not isinstance(state, dict) or state.get("cancel"):
            worker.cancel()
        else:
            worker.submit(partial(tab.update, state, screen))

    return worker


def application(host: str) -> ASGIApp:
    plotly = Path(next(iter(find_spec("plotly").submodule_search_locations)))  # type: ignore[union-attr,arg-type]
    routes = [
        Route("/upload", uploads.receive, methods=["POST"]),
        Route("/saved/add", saved.add, methods=["POST"]),
        Route("/saved/remove", saved.remove, methods=["POST"]),
        Mount("/plotly", StaticFiles(directory=plotly / "package_data")),
        Mount("/static", StaticFiles(directory=Path(__file__).parent / "static")),
        Mount("/", App(_page, _session)),
    ]
    return Guard(Starlette(routes=routes), host)
