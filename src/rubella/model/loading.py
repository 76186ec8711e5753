"""Find a model by catalogue name or path."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.files import StrPath, decode, read_bytes
from rubella.base.toml_reader import SIZE_LIMIT
from rubella.model.catalog import models
from rubella.model.model import Model
from rubella.model.reader import read_model

ModelLike = Model | StrPath


def load(model: ModelLike, *, infected: Sequence[str] | None = None) -> Model:
    """The model with this catalogue name, or in this file.

    `infected` names the infected compartments, in place of the file's own list.
    """
    if not isinstance(model, Model):
        name, catalogue = os.fspath(model), models()
        if isinstance(model, str) and name in catalogue:
            model = read_model(catalogue[name].text, name)
        elif not Path(name).suffix and not os.path.isfile(name):
            raise InputError(
                f"no model or file is named '{shorten(name)}'", suggest(name, catalogue)
            )
        else:
            text, _ = decode(read_bytes(name, limit=SIZE_LIMIT), name)
            model = replace(_read(text, name, Path(name).parent), path=Path(name))
    if infected is None:
        return model
    named = {model.compartment(name) for given in infected for name in model.members(given)}
    return replace(model, infected=tuple(name for name in model.compartments if name in named))


def loads(text: str, *, name: str = "model") -> Model:
    """The model in `text`, which is a model file or SBML. Errors call it by `name`. It may name no file."""
    return _read(text, name, None)


def _read(text: str, name: str, folder: Path | None) -> Model:
    if text.lstrip().startswith("<"):
        from rubella.model.sbml.reader import read_sbml

        return read_sbml(text, name)
    return read_model(text, name, folder)
