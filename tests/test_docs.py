"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import COARSE, ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, run, tmp_path, monkeypatch):
    for name, value in COARSE.items():
        monkeypatch.setattr(name, value)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "toml":
            Path(text.split()[1]).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, {})
        else:
            for _, *arguments in (shlex.split(line, comments=True) for line in text.splitlines()):
                if arguments != ["serve"]:  # it never ends; the web page's tests start it
                    status, _, errors = run(*arguments)
                    assert status == 0, (arguments, errors)


def test_links_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    ]
    assert links and [link for link in links if not link.exists()] == []
