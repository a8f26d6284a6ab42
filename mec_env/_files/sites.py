"""Reading sites from a table or a GeoJSON file."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from mec_env._checks import RANGES, Range
from mec_env._compiling import Array
from mec_env._files.columns import Column, Source, column_named, letters
from mec_env._files.geojson import read_points
from mec_env._files.layout import Form
from mec_env._files.table import content_of, read_table

AXES = (("latitude", "longitude"), ("x", "y"))
_METRES = Range("a number of metres", -1e9, 1e9)
_DEGREES = "(deg|degrees|dd|wgs84)?"
COLUMNS = {
    "latitude": Column(
        f"(site)?(lat|latitude){_DEGREES}",
        Range("a number from -90 to 90", -90, 90),
        thousands="never",
    ),
    "longitude": Column(
        f"(site)?(lon|lng|long|longitude){_DEGREES}",
        Range("a number from -180 to 360", -180, 360),
        thousands="never",
    ),
    "x": Column("(x|easting)(m|metres|meters)?", _METRES, thousands="possible"),
    "y": Column("(y|northing)(m|metres|meters)?", _METRES, thousands="possible"),
    "server_hz": Column("serverhz", RANGES["server_hz"]),
    "quota": Column("quota", RANGES["quota"]),
}
_FORM = Form(
    rows="sites", columns=COLUMNS, needs=AXES, words="latitude and longitude, or x and y in metres"
)


class Sites(NamedTuple):
    columns: dict[str, Array]
    titles: list[str]
    """What the coordinates were called where they came from."""
    label: Callable[[int], str]
    """Where a row came from."""
    header: Sequence[str] = ()


def states_metres(titles: Iterable[str]) -> bool:
    """Whether a title such as `x_m` or `easting` gives the unit, which a bare `x` does not."""
    planar = [title for title in titles if column_named(title, COLUMNS) in ("x", "y")]
    return any(letters(title) not in ("x", "y") for title in planar)


def read_sites(source: Source) -> Sites:
    utf8 = content_of(source)
    if re.match(rb'\s*\{\s*"', utf8) or str(source.path).lower().endswith(".geojson"):
        columns, features = read_points(utf8, source, COLUMNS)
        return Sites(columns, [], lambda row: f"{source.path} feature {features[row]}")
    columns, lines, layout, _ = read_table(utf8, source, _FORM)
    titles = [layout.titles[place] for place in layout.places.values() if layout.titles]
    unit = "line" if layout.delimiter else "row"
    return Sites(columns, titles, lambda row: f"{source.path} {unit} {lines[row]}", layout.titles)
