"""One table, for pandas, LaTeX and notebooks. A name is only ever text in each."""

import html
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from baselines.benchmark._reporting.names import clear_of
from baselines.benchmark._reporting.statistics import INTERVAL, is_interval
from baselines.benchmark._reporting.tables import printable

_ENDS = ("_low", "_high")
"""In a frame, the columns of an interval have its figure's name with these endings."""
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\u00b1": r"$\pm$"},
}


class Tabular(ABC):
    @abstractmethod
    def _grid(self) -> list[list[str]]:
        """The titles, and then each row, as they are shown."""

    @abstractmethod
    def _records(self) -> list[dict[str, Any]]:
        """Each row's numbers."""

    def _remarks(self) -> list[str]:
        return []

    def to_frame(self) -> Any:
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
        titles, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in self._grid())
        lines = [rf"\begin{{tabular}}{{l{'r' * (len(self._grid()[0]) - 1)}}}", r"\hline", titles]
        lines += [r"\hline", *rows, r"\hline", r"\end{tabular}"]
        return "\n".join([*lines, *(f"% {printable(line)}" for line in self._remarks())]) + "\n"

    def _repr_html_(self) -> str:
        rows = [
            "".join(f"<{tag}>{_html(cell)}</{tag}>" for cell in row)
            for index, row in enumerate(self._grid())
            for tag in ["td" if index else "th"]
        ]
        remarks = "".join(f"<p>{_html(line)}</p>" for line in self._remarks())
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>{remarks}"


def _html(text: str) -> str:
    """Notebooks read dollar signs as mathematics, unless tags part them."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _latex(text: str) -> str:
    """Letters that plain pdfLaTeX lacks are spelled by their code."""
    known = "".join(c if c < "\u0100" else f"U+{ord(c):04X}" for c in printable(text))
    escaped = "".join(_LATEX.get(char, char) for char in known)
    escaped = re.sub(r"^-(?=\d)", "$-$", escaped).replace("--", "-{}-")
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
