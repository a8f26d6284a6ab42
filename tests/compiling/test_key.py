"""An entry is compiled anew when anything that it reads changes, and only then."""

import pytest

from tests.helpers.processes import python

VALUES = """
import enum, typing, numpy as np
LIMIT = 11
PAIR = (1, (2, 12))
TABLE = np.zeros(5000); TABLE[2500] = 13
DEFAULT = 14
CLOSED = 15
ATTRIBUTE = 16
NESTED = 17
ROW = np.dtype([("a", "f8"), ("b", "f8")])
class Kind(enum.IntEnum): FAR = 18
class Made(typing.NamedTuple): c: int; d: int
class Given(typing.NamedTuple): f: int; g: int
class Outer(typing.NamedTuple): given: Given; h: float
def in_python(): return 1
UNREAD = 1
"""
KERNELS = """
from mec_env._compiling import entry, inlined, kernel
from values import *
@kernel
def limit(): return LIMIT
@kernel
def default(value=DEFAULT): return value
@inlined
def pasted(): return 20
@entry
def other_entry(): return 21
@kernel
def unused(): return 1
"""
# An entry's body; its value; the edit; its value afterwards.
CASES = {
    "constant": ("limit()", 11, ("= 11", "= 111"), 111),
    "tuple": ("PAIR[1][1]", 12, ("12)", "112)"), 112),
    "array": ("TABLE[2500]", 13, ("= 13", "= 113"), 113),
    "default": ("default()", 14, ("= 14", "= 114"), 114),
    "closure": ("closed()", 15, ("= 15", "= 115"), 115),
    "attribute": ("door.values.ATTRIBUTE", 16, ("= 16", "= 116"), 116),
    "inner function": ("(lambda: NESTED)()", 17, ("= 17", "= 117"), 117),
    "record": ("numbers.view(ROW)[0].a", 1, ('"a", "f8"), ("b"', '"b", "f8"), ("a"'), 2),
    "enum": ("Kind.FAR.value", 18, ("= 18", "= 118"), 118),
    "named tuple": ("Made(1, 2).c", 1, ("c: int; d: int", "d: int; c: int"), 2),
    "argument": ("outer.given.f", 1, ("f: int; g: int", "g: int; f: int"), 2),
    "inlined": ("pasted()", 20, ("return 20", "return 120"), 120),
    "entry": ("other_entry()", 21, ("return 21", "return 121"), 121),
}
HEAD = """
import door
from door import *
def closing(value): return kernel(lambda: value)
closed = closing(CLOSED)
"""
RUN = """
    import entries, numpy as np, values
    for name, one in vars(entries).items():
        if name.startswith("case"):
            # The argument's class has the same name and types after the edit.
            outer = values.Outer(values.Given(1, 2), 0.5) if name == "case10" else 0
            print(int(one(np.array([1.0, 2.0]), outer)), len(one.stats.cache_hits))
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Each case's value and hits: at first, after edits of other things, and after its own."""
    folder = tmp_path_factory.mktemp("package")
    entries = [
        f"@entry\ndef case{number}(numbers, outer): return {body}\n"
        for number, (body, *_) in enumerate(CASES.values())
    ]
    files = {"values": VALUES, "kernels": KERNELS, "entries": HEAD + "".join(entries)}
    files["door"] = "import values\nfrom kernels import *\n"
    unread = [("return 1\n", "return 1000\n"), ("UNREAD = 1", "UNREAD = 2"), ("\n", "\n# Why.\n")]
    found = []
    for edits in ([], unread, [edit for _, _, edit, _ in CASES.values()]):
        for name in files:
            for old, new in edits:
                files[name] = files[name].replace(old, new)
            (folder / f"{name}.py").write_text(files[name])
        found.append(dict(zip(CASES, python(RUN, cwd=folder).splitlines(), strict=True)))
    return found


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_an_entry_follows_what_it_reads_and_nothing_else(runs, case):
    _, before, _, after = CASES[case]
    assert [run[case] for run in runs] == [f"{before} 0", f"{before} 1", f"{after} 0"]
