"""Reading a trace of tasks."""

import re
import warnings
from collections.abc import Collection

import numpy as np

from mec_env._checks import FINITE, NOT_NEGATIVE, POSITIVE, RANGES, Range, numbers
from mec_env._compiling import Array
from mec_env._files.cells import DATE_FORM
from mec_env._files.columns import Column, Source, letters
from mec_env._files.layout import Form, Layout
from mec_env._files.table import Table, content_of, read_table

SIZES = ("input_bits", "cycles")
ARRIVALS = ("arrival_s", "user")
_SECONDS = "(s|sec|secs|seconds)"
# A title counts only if it gives the unit: `size` or `arrival` could be in any.
COLUMNS = {
    "arrival_s": Column(
        f"arrival(time)?{_SECONDS}",
        Range(f"a number of seconds from 0, or {DATE_FORM}", 0),
        thousands="possible",
        kind="time",
    ),
    "user": Column(
        "user(id|index)?",
        Range("a user's index, a whole number from 0", 0, 2**53, whole=True),
        kind="id",
    ),
    "input_bits": Column("(input|data|task)?(size)?bits", RANGES["input_bits"]),
    "cycles": Column("(cpu)?cycles", RANGES["cycles"]),
    "cycles_per_bit": Column("(cpu)?cycles(per)?bit", POSITIVE),
    "deadline_s": Column(f"deadline{_SECONDS}", RANGES["deadline_s"], thousands="possible"),
    "weight": Column("weight", NOT_NEGATIVE, thousands="possible"),
    "label": Column("label", FINITE, kind="text"),
}
_FORM = Form(
    rows="tasks",
    columns=COLUMNS,
    needs=[SIZES, ("input_bits", "cycles_per_bit")],
    words="input_bits and cycles, or cycles_per_bit (or set the scenario's own to one number)",
    optional=[ARRIVALS, ("deadline_s",), ("weight",), ("label",)],
    proportional=(*SIZES, "cycles_per_bit", "deadline_s"),
)
# For each column: a pattern for the titles that may mean it, and what happens if it is not read.
_MAY_MATTER = {
    "arrival_s": (
        r"arriv.*|.*(time|submit|submission|generat|creat|emit|release|start).*|t|ts|(date)?(s|ms|us|sec)?",
        "these tasks cannot be replayed",
    ),
    "deadline_s": (
        r".*(deadline|ddl|maxdelay|maxlatency|delaytol|tolerabledelay).*|due.*",
        "tasks get the scenario's deadline",
    ),
    "user": (
        r"(user|src|source|device|client|vehicle|ue)(id|name|node|index)?",
        "tasks are dealt to the users in turn",
    ),
    "weight": (
        r".*(popular|probab|proportion|likelihood|weight).*|p|probs?|pmf|freq|frequency|zipf|mix"
        r"|(request|task|traffic)?(share|fraction|percent|percentage|count)|requests",
        "every row is drawn equally often",
    ),
}
_MAY_BE_SIZES = {
    "input_bits": (
        r".*(size|bits|bytes|payload).*|(input|data)?([kmg]b|[kmg]bit)?",
        "every task gets the scenario's input_bits",
    ),
    "cycles": (
        r".*(cycle|flop|instruction|workload|duration|runtime).*|work|cpu|mi",
        "every task gets the scenario's cycles",
    ),
}
UNIX_S = 1e8
_UNIX_MS = 1e11
"""From these on, a time is taken for seconds since 1970, or for a smaller unit."""


def read_tasks(source: Source, set_sizes: Collection[str] = ()) -> Table:
    """The table need not have the `set_sizes`, which the scenario gives."""
    table = read_table(content_of(source), source, _form_without(set_sizes, source))
    _warn_of_unread(source, table.layout)
    return table


def _form_without(set_sizes: Collection[str], source: Source) -> Form:
    """A column for a size that is set is still read, so that the conflict shows."""
    if not set_sizes:
        return _FORM
    needs: list[tuple[str, ...]]
    if "cycles" not in set_sizes:
        needs = [("cycles",), ("cycles_per_bit",)]
        words = "cycles or cycles_per_bit"
    elif "input_bits" not in set_sizes:
        needs = [("input_bits",)]
        words = "input_bits"
    else:
        needs = [tuple(source.places)] if source.places else [(name,) for name in COLUMNS]
        words = "a column such as arrival_s or label"
    optional = list(_FORM.optional) + [(name,) for name in set_sizes]
    if "cycles" in set_sizes:
        optional.append(("cycles_per_bit",))
    return _FORM._replace(needs=needs, words=words, optional=optional)


def completed(columns: dict[str, Array]) -> dict[str, Array]:
    """The columns in their own order, with `cycles_per_bit` turned into a whole task's cycles."""
    if "cycles_per_bit" in columns:
        if "cycles" in columns:
            raise ValueError("tasks takes cycles or cycles_per_bit, not both")
        with np.errstate(over="ignore"):
            cycles = columns.pop("cycles_per_bit") * columns["input_bits"]
        columns["cycles"] = numbers("tasks: cycles", cycles, POSITIVE)
    return {name: columns[name] for name in COLUMNS if name in columns}


def check_unix_seconds(name: str, first_s: float) -> None:
    if first_s >= _UNIX_MS:
        raise ValueError(
            f"{name} starts at {first_s:.0f}, which looks like milliseconds or less since 1970; "
            'name the column with a factor, as in {"column": ..., "factor": 1e-3}, or give '
            + DATE_FORM
        )


def _matters(name: str, layout: Layout) -> bool:
    """Whether a column of this name would change how these tasks are played."""
    is_replayed = "arrival_s" in layout.places
    if name == "user":
        return is_replayed
    if name == "weight":
        return not is_replayed and not is_played(layout)
    if name == "cycles":
        return "cycles_per_bit" not in layout.places
    return True


def is_played(layout: Layout) -> bool:
    """Whether these are the tasks of a played episode, whose users and times are the episode's."""
    return {"latency_s", "overhead"} <= set(layout.titles)


def _warn_of_unread(source: Source, layout: Layout) -> None:
    unread = [title for title in layout.unread if letters(title)]
    for name, (pattern, effect) in (_MAY_MATTER | _MAY_BE_SIZES).items():
        titles = [title for title in unread if re.fullmatch(pattern, letters(title))]
        if titles and _matters(name, layout) and name not in {*layout.places, *source.left_out}:
            warnings.warn(
                f"{source.path}: the column {titles[0]!r} is not read, so {effect}. If it is the "
                f'{name}, give {{"file": ..., "{name}": "{titles[0]}"}}; else "{name}": false',
                stacklevel=5,
            )
    if not layout.titles or "cycles" not in layout.places:
        return
    title = layout.titles[layout.places["cycles"]]
    if re.search("perbit|density", letters(title)):
        warnings.warn(
            f"{source.path}: {title!r} is read as a whole task's cycles; if it is for each bit, "
            f'give "cycles_per_bit": "{title}"',
            stacklevel=5,
        )
