"""Finding a table's delimiter, where its rows begin, and which cells to read."""

import csv
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from mec_env._files.cells import is_number
from mec_env._files.columns import Column, Place, Source, column_named
from mec_env._files.frames import Frame
from mec_env._files.other_formats import refuse_other_format
from mec_env._files.text import PathLike, lines_of

MAX_TITLE_ROWS = 100
_DELIMITERS = ",;\t|"


class Form(NamedTuple):
    """What one kind of table holds."""

    rows: str
    """What its rows are, in the plural."""
    columns: Mapping[str, Column]
    needs: Sequence[tuple[str, ...]]
    """It has all the columns of one of these. The first that fits is taken."""
    words: str
    """The same, for a message."""
    optional: Sequence[tuple[str, ...]] = ()
    """Groups, each read if the header has its first. Other columns are read only on request."""
    has_idle_rows: bool = False
    """Whether a row may hold its first column alone, and then counts for nothing."""
    proportional: Sequence[str] = ()
    """Columns that may come from the same cells, each by a factor of its own."""


class Layout(NamedTuple):
    delimiter: str
    first_line: int
    """Rows before this line are a title or the header."""
    titles: list[str]
    """Empty if the columns were given by number."""
    width: int
    places: dict[str, int]
    """Each column's index in a row."""

    @property
    def unread(self) -> list[str]:
        return [title for at, title in enumerate(self.titles) if at not in self.places.values()]


def rows_of(utf8: bytes, delimiter: str, path: PathLike) -> Iterator[tuple[int, list[str], bool]]:
    """Rows that hold something: the line on which each starts, its cells, and whether it has
    more lines."""
    reader = csv.reader(lines_of(utf8), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if (content := "".join(cells)).strip():
                yield line, cells, "\n" in content
            line = reader.line_num + 1
    except csv.Error as error:
        hint = "; is a quote not closed?" if "field limit" in str(error) else ""
        raise ValueError(f"{path} line {line}: {error}{hint}") from None


def find_layout(utf8: bytes, source: Source, form: Form) -> Layout:
    """A frame has no `utf8`, and its layout no delimiter."""
    asked = set(source.places)
    axes = {name for needed in form.needs for name in needed}
    needs = [one for one in form.needs if asked & axes <= set(one)]
    needs = [one for one in needs if not source.left_out & set(one)]
    if not needs:
        raise ValueError(f"{source.path}: the columns to read must include {form.words}")
    for needed in needs:
        wanted = {name: source.places.get(name) for name in (*needed, *source.places)}
        if all(isinstance(at, int) for at in wanted.values()) and not isinstance(
            source.path, Frame
        ):
            return _distinct(_by_number(utf8, source, form), source, form)
        if layout := _by_title(utf8, source, form, wanted):
            return _distinct(layout, source, form)
    refuse_other_format(utf8, source.path)
    raise ValueError(_no_header(utf8, source, form))


def _heads(utf8: bytes, delimiters: str, path: Any) -> Iterator[tuple[str, int, list[str]]]:
    """The first rows, as each delimiter would cut them."""
    if isinstance(path, Frame):
        yield "", 0, path.titles
        return
    for delimiter in delimiters:
        for line, cells, _ in islice(rows_of(utf8, delimiter, path), MAX_TITLE_ROWS):
            yield delimiter, line, cells


def _by_title(
    utf8: bytes, source: Source, form: Form, wanted: dict[str, Place | None]
) -> Layout | None:
    """The layout under the first row that names every wanted column."""
    for delimiter, line, titles in _heads(utf8, _DELIMITERS, source.path):
        found = {name: _indices(name, place, titles, form) for name, place in wanted.items()}
        if not all(found.values()):
            continue
        for name, leader in [(name, group[0]) for group in form.optional for name in group]:
            if name not in found and name not in source.left_out:
                indices = _indices(name, None, titles, form)
                if indices and (name == leader or leader in found):
                    found[name] = indices
        if twice := [name for name, indices in found.items() if len(indices) > 1]:
            raise ValueError(f"{source.path} line {line}: two columns name the {twice[0]}")
        places = {name: found[name][0] for name in form.columns if name in found}
        return Layout(delimiter, line + 1, titles, len(titles), places)
    return None


def _indices(name: str, place: Place | None, titles: list[str], form: Form) -> list[int]:
    if isinstance(place, int):
        return [place - 1] if place <= len(titles) else []
    if place is None:
        return [i for i, title in enumerate(titles) if column_named(title, form.columns) == name]
    return [i for i, title in enumerate(titles) if same_title(title, place)]


def same_title(one: str, other: str) -> bool:
    """But for case, and for spaces in place of underscores."""
    folded = (unicodedata.normalize("NFKC", title).casefold() for title in (one, other))
    return len({tuple(title.replace("_", " ").split()) for title in folded}) == 1


def _by_number(utf8: bytes, source: Source, form: Form) -> Layout:
    """Rows begin with the first that holds any number, so that no faulty row passes for a title."""
    places = {name: int(source.places[name]) - 1 for name in form.columns if name in source.places}
    tried = []
    # The comma comes late, because between other delimiters it may be a decimal mark.
    for mark in "\t;|, ":
        numeric = (head for head in _heads(utf8, mark, source.path) if any(map(is_number, head[2])))
        for delimiter, line, cells in islice(numeric, 1):
            tried.append(Layout(delimiter, line, [], len(cells), places))
            plain = [at for name, at in places.items() if form.columns[name].kind == "number"]
            if max(places.values()) < len(cells) and all(is_number(cells[at]) for at in plain):
                return tried[-1]
    refuse_other_format(utf8, source.path)
    if not tried:
        raise ValueError(f"{source.path} has no numbers in its first {MAX_TITLE_ROWS} rows")
    layout = max(tried, key=lambda one: (one.delimiter != " ", one.width))
    if (last := max(places.values())) >= layout.width:
        raise ValueError(
            f"{source.path} line {layout.first_line} has {layout.width} cells, "
            f"so there is no column {last + 1}"
        )
    return layout


def _distinct(layout: Layout, source: Source, form: Form) -> Layout:
    """A column that is named twice is a slip, unless a factor shows that it is meant."""
    for place in layout.places.values():
        names = [name for name, its_place in layout.places.items() if its_place == place]
        if len(names) == 1:
            continue
        fault = f"{source.path}: column {place + 1} cannot be both {' and '.join(names)}"
        if not set(names) <= set(form.proportional):
            raise ValueError(fault)
        if not any(name in source.factors for name in names):
            raise ValueError(f'{fault}, unless each is given as {{"column": ..., "factor": ...}}')
    return layout


def _no_header(utf8: bytes, source: Source, form: Form) -> str:
    first = next((line.strip()[:60] for line in lines_of(utf8) if line.strip()), "")
    start = f"it starts {first!r}" if first else "it is empty"
    if isinstance(source.path, Frame):
        start = f"its titles are {', '.join(source.path.titles)[:200] or 'missing'}"
    titles = [title for *_, cells in _heads(utf8, _DELIMITERS, source.path) for title in cells]
    for name, place in source.places.items():
        if isinstance(place, str) and not any(same_title(title, place) for title in titles):
            hint = "; a column's number takes no quotes" if place.isdigit() else ""
            return f"{source.path} has no column titled {place!r} for the {name}; {start}{hint}"
    example = ", ".join(f'"{name}": ...' for name in form.needs[0])
    return (
        f"{source.path} needs a header that names {form.words}, between commas, semicolons or "
        f'tabs; {start}. For other titles or none, give {{"file": ..., {example}}} with each '
        "column's title, or its number counted from 1"
    )
