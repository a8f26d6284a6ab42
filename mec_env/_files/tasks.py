"""Reading a trace of tasks from a CSV file."""

import re
import warnings

from mec_env._checks import FINITE, NOT_NEGATIVE, RANGES, Range
from mec_env._compiling import Array
from mec_env._files.columns import Column, Source, letters
from mec_env._files.layout import Form
from mec_env._files.table import MAX_BYTES, read_table
from mec_env._files.text import read_utf8

SIZES, ARRIVALS = ("input_bits", "cycles"), ("arrival_s", "user")
# A title counts only if it gives the unit: `size` or `arrival` could be in any.
COLUMNS = {
    "arrival_s": Column(
        "arrival(time)?(s|sec|secs|seconds)", Range("a number of seconds from 0", 0), "possible"
    ),
    "user": Column(
        "user(id|index)?", Range("a user's index, a whole number from 0", 0, 2**53, True)
    ),
    "input_bits": Column("(input|data|task)?(size)?bits", RANGES["input_bits"]),
    "cycles": Column("(cpu)?cycles", RANGES["cycles"]),
    "deadline_s": Column("deadline(s|sec|secs|seconds)", RANGES["deadline_s"], "possible"),
    "weight": Column("weight", NOT_NEGATIVE, "possible"),
    "label": Column("label", FINITE, kind="text"),
}
_FORM = Form(
    "tasks",
    COLUMNS,
    [SIZES],
    "input_bits and cycles",
    [ARRIVALS, ("deadline_s",), ("weight",), ("label",)],
)


def read_tasks(source: Source) -> dict[str, Array]:
    columns, _, layout = read_table(read_utf8(source.path, MAX_BYTES), source, _FORM)
    times = [one for one in layout.titles if re.match("arriv|timestamp|submit", letters(one))]
    if times and "arrival_s" not in {*columns, *source.left_out}:
        warnings.warn(
            f"{source.path}: the column {times[0]!r} is not read, so these tasks cannot be "
            'replayed. If it holds arrivals in seconds, give {"file": ..., "arrival_s": '
            f'"{times[0]}"}}; to draw the rows at random, give "arrival_s": false',
            stacklevel=4,
        )
    return columns
