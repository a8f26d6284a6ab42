"""One table, for pandas, LaTeX and notebooks. A name is only ever text in each."""

import html
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from baselines.benchmark._reporting.names import clear_of
from baselines.benchmark._reporting.statistics import INTERVAL, is_interval
from baselines.benchmark._reporting.tables import printable

if TYPE_CHECKING:
    import pandas

_ENDS = ("_low", "_high")
"""In a frame, the columns of an interval have its figure's name with these endings."""
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\u00b1": r"$\pm$",
}
_LATIN_1_SIZE = 256
"""Plain pdfLaTeX has the letters with a code below this."""


class Tabular(ABC):
    """What results, sweeps and leaderboards share: their table, in the forms of other programs."""

    @abstractmethod
    def _grid(self) -> list[list[str]]:
        """The titles, and then each row, as they are shown."""

    @abstractmethod
    def _records(self) -> list[dict[str, Any]]:
        """Each row's numbers."""

    def _remarks(self) -> list[str]:
        """The sentences that go under the table."""
        return []

    def to_frame(self) -> "pandas.DataFrame":
        """The summary as a pandas `DataFrame`. An interval is two columns, `_low` and `_high`.

        An extension's figure that has the name of such a column gets an underscore after its name.
        """
        try:
            import pandas
        except ImportError:
            raise ModuleNotFoundError("to_frame needs pandas: pip install pandas") from None
        return pandas.DataFrame(_frame_rows(self._records()))

    def to_latex(self) -> str:
        """A `tabular` that needs no package. What a reader should know follows it as comments."""
        grid = self._grid()
        titles, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in grid)
        alignments = "l" + "r" * (len(grid[0]) - 1)
        lines = [
            r"\begin{tabular}{" + alignments + "}",
            r"\hline",
            titles,
            r"\hline",
            *rows,
            r"\hline",
            r"\end{tabular}",
        ]
        lines += [f"% {printable(remark)}" for remark in self._remarks()]
        return "\n".join(lines) + "\n"

    def _repr_html_(self) -> str:
        titles, *rows = self._grid()
        body = _html_row(titles, "th") + "".join(_html_row(row, "td") for row in rows)
        remarks = "".join(f"<p>{_html(remark)}</p>" for remark in self._remarks())
        return f"<table>{body}</table>{remarks}"


def _html_row(cells: list[str], tag: str) -> str:
    tagged = "".join(f"<{tag}>{_html(cell)}</{tag}>" for cell in cells)
    return f"<tr>{tagged}</tr>"


def _html(text: str) -> str:
    """Notebooks read dollar signs as mathematics, unless tags part them."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _latex(text: str) -> str:
    """Letters that plain pdfLaTeX lacks are spelled by their code."""
    escaped = ""
    for char in printable(text):
        if ord(char) < _LATIN_1_SIZE:
            escaped += _LATEX.get(char, char)
        else:
            escaped += f"U+{ord(char):04X}"
    escaped = re.sub(r"^-(?=\d)", "$-$", escaped)  # A minus, not a hyphen.
    escaped = escaped.replace("--", "-{}-")  # Two hyphens, not a dash.
    # At the start of a row, these two would be read as options of the line break before it.
    return f"{{{escaped}}}" if escaped[:1] in "[*" else escaped


def _frame_rows(records: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Names are chosen for all records at once, so that a column means the same in every row."""
    own_keys: list[str] = []
    made_columns: set[str] = set()
    for record in records:
        for key, value in record.items():
            if is_interval(key, value) or _are_classes(key, value):
                made_columns.update(_flat({key: value}, {}))
            else:
                own_keys.append(key)
    names = clear_of(made_columns, dict.fromkeys(own_keys), _ENDS)
    return [_flat(record, names) for record in records]


def _flat(record: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """A column for each value. A key keeps its name, unless `names` has another for it."""
    columns: dict[str, Any] = {}
    for key, value in record.items():
        if is_interval(key, value):
            figure = key.removesuffix(INTERVAL)
            for ending, end in zip(_ENDS, value, strict=True):
                columns[names.get(figure, figure) + ending] = end
        elif _are_classes(key, value):
            for label, figures in value.items():
                labelled = {f"{label}/{name}": item for name, item in figures.items()}
                columns |= _flat(labelled, {})
        else:
            columns[names.get(key, key)] = value
    return columns


def _are_classes(key: str, value: Any) -> bool:
    """A task of the suite has that name too, and its value is a number."""
    return key == "classes" and isinstance(value, dict)
