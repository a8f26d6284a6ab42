"""Whatever is given as `graphs`, handed to the reader of its kind."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mec_env._files.graphs.dot import DOT_OPTIONS, is_dot_file, read_dot
from mec_env._files.graphs.graph import Graph, is_saved_graph, read_saved_graph
from mec_env._files.graphs.networkx_graphs import is_networkx_graph, read_networkx_graph
from mec_env._files.graphs.tables import is_row, read_graph_table
from mec_env._files.instances import natural
from mec_env._files.other_formats import refuse_other_format
from mec_env._files.table import MAX_BYTES
from mec_env._files.text import read_utf8

_TABLE_ENDINGS = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_PICTURES_AND_NOTES = (".pdf", ".png", ".svg", ".md")


def read_graphs(given: Any) -> list[Graph]:
    """One graph, a folder of them, or a list of either."""
    is_list = isinstance(given, list | tuple) and given and not any(map(is_row, given))
    if not is_list:
        return _read_entry(given)
    graphs = []
    for entry in given:
        graphs += _read_entry(entry)
    return graphs


def _read_entry(given: Any) -> list[Graph]:
    if is_networkx_graph(given):
        return [read_networkx_graph(given)]
    if is_saved_graph(given):
        return [read_saved_graph(given)]
    options = dict(given) if isinstance(given, Mapping) else {"file": given}
    path = options.get("file")
    if not isinstance(path, str | os.PathLike):
        return [read_graph_table(given)]
    if Path(path).expanduser().is_dir():
        return _read_folder(Path(path).expanduser(), options)
    return [_read_file(path, options)]


def _read_file(path: Any, options: dict[str, Any]) -> Graph:
    if is_dot_file(path):
        return read_dot(path, options)
    if any(key in options for key in DOT_OPTIONS):  # No table takes these.
        refuse_other_format(read_utf8(path, MAX_BYTES), path)
    return read_graph_table(options | {"file": path})


def _read_folder(folder: Path, options: dict[str, Any]) -> list[Graph]:
    files = _graph_files(folder)
    dot_options = options
    table_options = options
    if any(map(is_dot_file, files)) and not all(map(is_dot_file, files)):
        dot_options = {key: options[key] for key in options if key in DOT_OPTIONS}
        table_options = {key: options[key] for key in options if key not in DOT_OPTIONS}
    return [_read_file(file, dot_options if is_dot_file(file) else table_options) for file in files]


def _graph_files(folder: Path) -> list[Path]:
    """With 2 before 10, on every system: a seed draws a graph by its place."""
    files = []
    skipped = []
    for path in sorted(folder.iterdir(), key=natural):
        name = path.name.lower()
        if name.startswith((".", "readme")) or name.endswith(_PICTURES_AND_NOTES):
            continue
        if path.is_file() and (is_dot_file(name) or name.endswith(_TABLE_ENDINGS)):
            files.append(path)
        else:
            skipped.append(path.name)
    remedy = "a folder gives only its own .gv, .dot, .csv and .tsv files, so list others by path"
    if not files:
        raise ValueError(f"{folder} holds no graph: {remedy}")
    if skipped:
        warnings.warn(
            f"{folder}: skipped {len(skipped):,} of its entries, first {skipped[0]!r}; {remedy}",
            stacklevel=2,
        )
    return files
