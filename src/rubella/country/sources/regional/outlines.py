"""The outlines of regions, from a GeoJSON file."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import InputError, shorten
from rubella.base.files import MEGABYTE, check_size, decode, read_bytes
from rubella.base.messages import say, some
from rubella.country.sources.regional.names import Names
from rubella.tables.grid import Source, name_of, path_of
from rubella.tables.reading import Account

MAP_LIMIT = 100 * MEGABYTE
_DETAIL = 2000
"""Points closer than the map's width over this are not told apart."""
Polygon = list[Array]
"""Its rings, the outer one first, each as [point, longitude or latitude]."""


@dataclass(frozen=True, eq=False)
class Outlines:
    of_regions: dict[int, list[Polygon]]
    others: list[Polygon]


def check_map_size(source: Any) -> None:
    """Before any work is done."""
    if (path := path_of(source)) and os.path.isfile(path):
        check_size(os.path.getsize(path), MAP_LIMIT, name_of(source))


def _features(source: Any, name: str) -> list[Any]:
    if path := path_of(source):
        data = read_bytes(path, limit=MAP_LIMIT)
    else:
        source.seek(0)
        check_size(len(data := source.read(MAP_LIMIT + 1)), MAP_LIMIT, name)
    remedy = "Give a GeoJSON FeatureCollection. QGIS and mapshaper convert other maps."
    try:
        content = json.loads(decode(data, name)[0])
    except json.JSONDecodeError as error:
        raise InputError(
            f"this is not JSON: {error.msg}", remedy, file=name, line=error.lineno
        ) from None
    except (RecursionError, ValueError):
        raise InputError("this is not GeoJSON", remedy, file=name) from None
    if isinstance(content, dict) and content.get("type") == "Feature":
        return [content]
    if not isinstance(content, dict) or not isinstance(content.get("features"), list):
        raise InputError("this map has no list of features", remedy, file=name)
    return content["features"]


def _polygons(geometry: Any) -> list[Polygon]:
    kind = geometry and geometry["type"]
    if kind == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in _polygons(part)]
    if kind not in ("Polygon", "MultiPolygon"):
        return []
    polygons = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
    found = [
        [np.array([p[:2] for p in ring], float) for ring in rings if ring] for rings in polygons
    ]
    if any(r.shape[1:] != (2,) or not np.isfinite(r).all() for rings in found for r in rings):
        raise ValueError
    return [rings for rings in found if rings]


def _thinned(shapes: list[list[Polygon]]) -> list[list[Polygon]]:
    """A detailed map would make a brief of hundreds of megabytes."""
    ends = np.array([(p[0].min(axis=0), p[0].max(axis=0)) for shape in shapes for p in shape])
    width = np.ptp(ends.reshape(-1, 2), axis=0)
    cell = max(width[1], width[0] if width[0] < 300 else 0, 1e-9) / _DETAIL

    def thin(ring: Array) -> Array:
        moved = np.diff(np.round(ring / cell), axis=0).any(axis=1)
        return ring[np.append(True, moved)]

    def seen(shape: list[Polygon]) -> list[Polygon]:
        rings = ([thin(ring) for ring in polygon] for polygon in shape)
        return [[r for r in p if len(r) > 3] for p in rings if len(p[0]) > 3] or shape[:1]

    return list(map(seen, shapes))


def read_outlines(source: Source, names: Names, account: Account) -> Outlines:
    """The regions' names are in whichever property matches most of them."""
    file, shapes = name_of(source), list[list[Polygon]]()
    labels = defaultdict[str, dict[int, str]](dict)
    for number, feature in enumerate(_features(source, file), 1):
        try:
            shape = _polygons(feature["geometry"])
            properties = {"id": feature.get("id")} | (feature.get("properties") or {})
        except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
            raise InputError(f"feature {number} is not valid GeoJSON", file=file) from None
        for label, value in properties.items() if shape else ():
            if isinstance(value, str | int):
                labels[label][len(shapes)] = str(value)
        shapes += [shape] * bool(shape)
    if not shapes:
        raise InputError("this map has no polygons", "Give the regions' outlines.", file=file)

    def matches(label: str) -> dict[str, int]:
        texts = list(dict.fromkeys(labels[label].values()))
        return {t: p for t, p in zip(texts, names.find_each(texts), strict=True) if p is not None}

    matched = {label: matches(label) for label in labels}
    label = max(matched, key=lambda one: len(set(matched[one].values())), default="")
    if not matched.get(label):
        raise InputError(
            f"no property names any region, such as '{shorten(names.shown[0])}'",
            f"Its properties are: {', '.join(map(shorten, list(labels)[:20])) or 'none'}.",
            file=file,
        )
    found, strays = Outlines(defaultdict(list), []), []
    for number, shape in enumerate(_thinned(shapes)):
        text = labels[label].get(number, "")
        if text in matched[label]:
            found.of_regions[matched[label][text]] += shape
        else:
            found.others.extend(shape)
            strays.append(text or f"#{number + 1}")
    account.note(say("The map's names are from its property '{name}'.", name=shorten(label)))
    undrawn = [place for place in range(len(names.shown)) if place not in found.of_regions]
    if undrawn:
        account.remarks.append(
            say(
                "The map has no outline for {names}. They are in the tables and all totals.",
                names=some([names.shown[place] for place in undrawn], 40),
            )
        )
    if strays:
        account.remarks.append(
            say(
                "These places on the map are not among the regions, and are drawn grey: {names}.",
                names=names.with_suggestions(list(dict.fromkeys(strays)), undrawn),
            )
        )
    return found
