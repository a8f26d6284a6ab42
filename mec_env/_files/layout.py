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
"""The header is looked for among so many first rows."""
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
        """The titles of the columns that are not read."""
        read = self.places.values()
        return [title for place, title in enumerate(self.titles) if place not in read]


def rows_of(utf8: bytes, delimiter: str, path: PathLike) -> Iterator[tuple[int, list[str], bool]]:
    """Yield each row that holds something: its first line, its cells, and whether it has more."""
    reader = csv.reader(lines_of(utf8), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            content = "".join(cells)
            if content.strip():
                yield line, cells, "\n" in content
            line = reader.line_num + 1
    except csv.Error as error:
        hint = "; is a quote not closed?" if "field limit" in str(error) else ""
        raise ValueError(f"{path} line {line}: {error}{hint}") from None


def find_layout(utf8: bytes, source: Source, form: Form) -> Layout:
    """Find the first set of columns that the form accepts and the table has.

    A frame has no `utf8`, and its layout no delimiter.
    """
    asked = set(source.places)
    axes = {name for needed in form.needs for name in needed}
    # A set of columns must have those that the user placed, and none that the user left out.
    needs = [needed for needed in form.needs if asked & axes <= set(needed)]
    needs = [needed for needed in needs if not source.left_out & set(needed)]
    if not needs:
        raise ValueError(f"{source.path}: the columns to read must include {form.words}")
    for needed in needs:
        wanted = {name: source.places.get(name) for name in (*needed, *source.places)}
        are_numbered = all(isinstance(place, int) for place in wanted.values())
        if are_numbered and not isinstance(source.path, Frame):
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
        for group in form.optional:
            leader = group[0]
            for name in group:
                if name in found or name in source.left_out:
                    continue
                indices = _indices(name, None, titles, form)
                if indices and (name == leader or leader in found):
                    found[name] = indices
        if twice := [name for name, indices in found.items() if len(indices) > 1]:
            raise ValueError(f"{source.path} line {line}: two columns name the {twice[0]}")
        places = {name: found[name][0] for name in form.columns if name in found}
        return Layout(delimiter, line + 1, titles, len(titles), places)
    return None


def _indices(name: str, place: Place | None, titles: list[str], form: Form) -> list[int]:
    """Where a column may be: at the number or title that was given, or else by its own name."""
    if isinstance(place, int):
        return [place - 1] if place <= len(titles) else []
    if place is None:
        return [i for i, title in enumerate(titles) if column_named(title, form.columns) == name]
    return [i for i, title in enumerate(titles) if same_title(title, place)]


def same_title(first: str, second: str) -> bool:
    """Whether two titles are equal but for case, and for spaces in place of underscores."""
    return _words_of(first) == _words_of(second)


def _words_of(title: str) -> list[str]:
    return unicodedata.normalize("NFKC", title).casefold().replace("_", " ").split()


def _by_number(utf8: bytes, source: Source, form: Form) -> Layout:
    """Rows begin with the first that holds any number, so that no faulty row passes for a title."""
    places = {name: int(source.places[name]) - 1 for name in form.columns if name in source.places}
    numeric_places = [places[name] for name in places if form.columns[name].kind == "number"]
    last = max(places.values())
    tried = []
    # The comma comes late, because between other delimiters it may be a decimal mark.
    for mark in "\t;|, ":
        for delimiter, line, cells in _heads(utf8, mark, source.path):
            if not any(map(is_number, cells)):
                continue
            layout = Layout(delimiter, line, [], len(cells), places)
            if last < len(cells) and all(is_number(cells[place]) for place in numeric_places):
                return layout
            tried.append(layout)
            break  # Only the first row with a number is tried.
    refuse_other_format(utf8, source.path)
    if not tried:
        raise ValueError(f"{source.path} has no numbers in its first {MAX_TITLE_ROWS} rows")
    # None fits. The likeliest is the widest, and spaces count only if nothing else was tried.
    layout = max(tried, key=lambda attempt: (attempt.delimiter != " ", attempt.width))
    if last >= layout.width:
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
    """The message for a table in which no row names the columns that are needed."""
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
