"""Reading points from GeoJSON (RFC 7946), where a position is a longitude and then a latitude."""

import json
import re
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._files.columns import Column, Source
from mec_env._files.layout import same_title
from mec_env._files.other_formats import JSON_LINES, refuse_other_format
from mec_env._files.syntax import syntax_error
from mec_env._files.text import lines_of

# WGS 84, and the ETRS89, NAD83, GDA94 and GDA2020 degrees that agree with it to about a metre.
_DEGREES = re.compile(r"\b(CRS:?84|4326|4979|4258|4269|4283|7844)\b")


def read_points(
    utf8: bytes, source: Source, columns: Mapping[str, Column]
) -> tuple[dict[str, Array], list[int]]:
    """The points with the properties that were asked for, and each one's feature, from 1."""
    refuse_other_format(utf8, source.path, (JSON_LINES,))
    path = source.path
    text = lines_of(utf8).read()
    if source.factors or source.skip_unusable:
        raise ValueError(f"{path} is GeoJSON, which takes no factor and no skip_unusable")
    for name, place in source.places.items():
        if name not in ("server_hz", "quota") or not isinstance(place, str):
            raise ValueError(
                f"{path} is GeoJSON: only server_hz and quota can be named, by a property's name, "
                f"not {name} = {place!r}"
            )
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise syntax_error(path, "GeoJSON", text, error) from None
    rows = []
    numbers = []
    for number, feature in enumerate(_features(content, str(path)), 1):
        where = f"{path} feature {number}"
        own = {name: _property(feature, str(key), where) for name, key in source.places.items()}
        for position in _positions(feature, where):
            row = {"latitude": position[1], "longitude": position[0]} | own
            for name, value in row.items():
                row[name] = checks.number(f"{where}: the {name}", value, columns[name].allowed)
            rows.append(row)
            numbers.append(number)
    if not rows:
        raise ValueError(f"{path} has no points")
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}, numbers


def _features(content: Any, path: str) -> list[Any]:
    content = content if isinstance(content, dict) else {}
    system = json.dumps(content.get("crs"))
    if content.get("crs") and not _DEGREES.search(system):
        raise ValueError(
            f"{path} is in the coordinate system {system[:120]}; export it in WGS 84 (EPSG:4326)"
        )
    kind = content.get("type")
    if kind == "FeatureCollection" and isinstance(content.get("features"), list):
        return content["features"]
    if kind == "Feature":
        return [content]
    if kind in ("Point", "MultiPoint"):
        return [{"geometry": content}]
    raise ValueError(
        f"{path} is JSON, but not a GeoJSON FeatureCollection with features, a Feature or a "
        f"Point: its type is {reprlib.repr(kind)}"
    )


def _positions(feature: Any, where: str) -> list[list[Any]]:
    geometry = feature.get("geometry") if isinstance(feature, dict) else None
    if not isinstance(geometry, dict):
        raise ValueError(f"{where} has no geometry")
    kind = geometry.get("type")
    given = geometry.get("coordinates")
    if kind not in ("Point", "MultiPoint"):
        raise ValueError(f"{where} is a {kind}, and a site is a Point; export the centroids")
    positions: Any = [given] if kind == "Point" or not isinstance(given, list) else given
    if not all(isinstance(position, list) and len(position) in (2, 3) for position in positions):
        raise ValueError(f"{where}: a point takes [longitude, latitude], not {reprlib.repr(given)}")
    return positions


def _property(feature: Any, name: str, where: str) -> Any:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    keys = [key for key in properties or {} if same_title(str(key), name)]
    if not isinstance(properties, dict) or len(keys) != 1:
        raise ValueError(f"{where} needs one property {name!r}, and has {len(keys)}")
    return properties[keys[0]]
