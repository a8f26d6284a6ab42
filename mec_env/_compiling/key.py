"""The name of an entry's machine code: a digest of all that went into it."""

import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

KERNELS: set[Any] = set()
_COMPILER = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
_TOOLS = (sys.implementation.cache_tag, numba.__version__, np.__version__)


def key_of(*things: Any) -> str:
    parts = repr(list(_parts((_TOOLS, things), set()))).encode()
    return hashlib.sha256(b"".join([*_COMPILER, parts])).hexdigest()[:20]


def _parts(value: Any, seen: set[Any], names: tuple[str, ...] = ()) -> Iterator[Any]:
    """What Numba would compile in of a value. Of a module, that is the attributes in `names`."""
    inner: Any = ()
    if isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable
        inner = value.co_consts
    elif isinstance(value, FunctionType | ModuleType):
        yield getattr(value, "__module__", ""), value.__name__
        if value in KERNELS and value not in seen:
            seen.add(value)
            names = _names_in(value.__code__)
            inner = [value.__code__, value.__defaults__, value.__kwdefaults__]
            inner += [cell.cell_contents for cell in value.__closure__ or ()]
            inner += [value.__globals__[name] for name in names if name in value.__globals__]
        elif isinstance(value, ModuleType) and value is not np and (value, names) not in seen:
            seen.add((value, names))
            inner = [vars(value)[name] for name in names if name in vars(value)]
    elif hasattr(value, "py_func"):  # An entry, or an inlined kernel.
        inner = [value.py_func, value.targetoptions]
    elif isinstance(value, numba.types.Type):  # Its text leaves out a named tuple's fields.
        yield str(value)
        inner = [getattr(value, "instance_class", None), *getattr(value, "types", ())]
    elif isinstance(value, type):
        yield value.__module__, value.__name__, getattr(value, "_fields", None)
        inner = getattr(value, "__members__", {}).items()
    elif isinstance(value, Enum):
        inner = [value.name, value.value]
    elif isinstance(value, np.ndarray | np.generic):
        yield repr(value.dtype), value.shape, value.tobytes()
    elif isinstance(value, tuple | dict):
        yield len(value)
        inner = [type(value), *(value.items() if isinstance(value, dict) else value)]
    else:
        yield sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)
    for held in inner:
        yield from _parts(held, seen, names)


def _names_in(code: CodeType) -> tuple[str, ...]:
    nested = (_names_in(inner) for inner in code.co_consts if isinstance(inner, CodeType))
    return sum(nested, code.co_names)
