"""Formats that we do not read. An error names each, and the library through which it comes in."""

import re
from typing import Any, NamedTuple

_HEAD_BYTES = 100_000
"""A format shows within so much of a file's start."""

_AS_GRAPH = "pass a networkx.DiGraph whose nodes have input_bits, cycles and output_bits"


class OtherFormat(NamedTuple):
    name: str
    start: str
    """A pattern for how such a file starts."""
    remedy: str


def _xml_with(element: str) -> str:
    return rf"(?=<).*<(\w+:)?{element}[\s>]"


GPX = OtherFormat(
    "GPX",
    _xml_with("gpx"),
    "pass a frame of times, latitudes and longitudes, as from gpxpy or geopandas.read_file(path, "
    'layer="track_points")',
)
KML = OtherFormat(
    "KML",
    _xml_with("kml"),
    "read it with geopandas.read_file(path), and pass a frame with latitudes and longitudes",
)
TCX = OtherFormat(
    "TCX",
    _xml_with("TrainingCenterDatabase"),
    "read it with xml.etree.ElementTree, and pass a frame of times, latitudes and longitudes",
)
DAX = OtherFormat(
    "a Pegasus workflow (DAX)",
    _xml_with("adag"),
    f"read its jobs with xml.etree.ElementTree, and {_AS_GRAPH}",
)
GRAPHML = OtherFormat(
    "GraphML", _xml_with("graphml"), f"read it with networkx.read_graphml(path), and {_AS_GRAPH}"
)
GEXF = OtherFormat(
    "GEXF", _xml_with("gexf"), f"read it with networkx.read_gexf(path), and {_AS_GRAPH}"
)
XML = OtherFormat("XML", r"<\?xml\b", "pass a frame, as from pandas.read_xml(path)")
JSON_LINES = OtherFormat(
    "JSON Lines",
    r'\{\s*"[^\r\n]*\}\s*[\r\n]\s*\{',
    "pass a frame, as from pandas.read_json(path, lines=True)",
)
WFCOMMONS = OtherFormat(
    "a WfCommons workflow (WfFormat)",
    r'(?=\{).*"workflow"\s*:\s*\{',
    f"read it with wfcommons.Instance(path).workflow, and {_AS_GRAPH}",
)
JSON = OtherFormat(
    "JSON",
    r'\{\s*"|\[\s*[\[{]',
    "pass a frame, as from pandas.read_json(path), or for a graph a networkx.DiGraph",
)
DOT = OtherFormat(
    "a graph in DOT",
    r"((//|#)[^\r\n]*[\r\n]\s*)*+(strict\s+)?digraph\b",
    "to give it as graphs, end its name in .gv or .dot",
)

KINDS_OF_XML = (GPX, KML, TCX, DAX, GRAPHML, GEXF)
_ALL = (*KINDS_OF_XML, XML, JSON_LINES, WFCOMMONS, JSON, DOT)
"""The first that fits is named, so each kind of XML or JSON comes before its language."""


def refuse_other_format(utf8: bytes, path: Any, formats: tuple[OtherFormat, ...] = _ALL) -> None:
    """For a file that could not be read: raise if that is because it has one of these formats."""
    head = utf8[:_HEAD_BYTES].decode(errors="ignore").lstrip()
    for other in formats:
        if re.match(other.start, head, re.DOTALL):
            raise ValueError(
                f"{path} is {other.name}, which is not read here; {other.remedy}"
            ) from None
