"""One table, for pandas, LaTeX and notebooks. A name is only ever text in each."""

import html
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from baselines.benchmark._tables import printable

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
        """The summary as a pandas `DataFrame`. An interval is two columns, `_low` and `_high`."""
        try:
            import pandas
        except ImportError:
            raise ModuleNotFoundError("to_frame needs pandas: pip install pandas") from None
        return pandas.DataFrame(map(_flat, self._records()))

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


def _flat(record: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if key.endswith("_ci95"):
            flat[f"{key[:-5]}_low"], flat[f"{key[:-5]}_high"] = value
        elif isinstance(value, dict) and key == "classes":  # A task has that name too.
            for label, its in value.items():
                flat |= _flat({f"{label}/{name}": one for name, one in its.items()})
        else:
            flat[key] = value
    return flat
