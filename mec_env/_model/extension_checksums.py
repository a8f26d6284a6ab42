"""Describing an extension's options and code in a few characters, for files and captions.

A description helps a reader to tell two extensions apart. It cannot prove that two are the same,
since either may use any helper or constant, so no result is ever reused on its word alone. It is
made of source text and plain values only, which are the same in every version of Python.
"""

import inspect
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from mec_env._model.extension import Extension

_LONGEST_OPTION = 200
"""In characters. A longer one is recorded by its checksum."""
_DEEPEST = 4
"""Objects within objects are followed so far, which also ends any cycle."""


def checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


def options_of(extension: Extension) -> dict[str, Any]:
    """Its attributes, each as a number, a flag or a short text, which TOML and JSON both hold."""
    options = {}
    for name, value in _attributes_of(extension).items():
        text = json.dumps(_described(value, _DEEPEST))
        if len(text) > _LONGEST_OPTION:
            options[name] = f"<data {checksum(text)}>"
        elif type(value) in (bool, int, float, str):
            options[name] = value
        else:
            options[name] = text
    return options


def checksum_of_class(kind: type[Extension]) -> str:
    """Of the methods and the class attributes that it adds to `Extension`."""
    members = []
    for ancestor in kind.__mro__[: kind.__mro__.index(Extension)]:
        for name, member in vars(ancestor).items():
            # Python adds such names itself, and adds others in each version.
            if not name.startswith(("__", "_abc_")):
                members.append([name, _described(member, _DEEPEST)])
    return checksum(json.dumps(members))


def _attributes_of(value: Any) -> dict[str, Any]:
    """Those in its `__dict__`, and those in any `__slots__`."""
    attributes = dict(getattr(value, "__dict__", {}))
    for ancestor in type(value).__mro__:
        for name, member in vars(ancestor).items():
            is_slot = "__slots__" in vars(ancestor) and inspect.ismemberdescriptor(member)
            if is_slot and hasattr(value, name):
                attributes[name] = getattr(value, name)
    return attributes


def _described(value: Any, depth: int) -> Any:
    """As JSON values."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, type) or inspect.ismodule(value) or inspect.isbuiltin(value):
        return f"<{value.__name__}>"
    if depth < 0:
        return f"<{type(value).__name__}>"
    if isinstance(value, Mapping):
        return [_described(list(pair), depth) for pair in value.items()]
    if isinstance(value, list | tuple):
        return [_described(item, depth - 1) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((_described(item, depth - 1) for item in value), key=json.dumps)
    if hasattr(value, "__array__"):
        with suppress(TypeError, ValueError, RuntimeError):
            array = np.asarray(value)
            is_plain = array.dtype.kind in "biufU"
            return array.tolist() if is_plain else _described(array.astype(str), depth)
    contents = [_described(content, depth - 1) for content in _contents_of(value)]
    return f"<{type(value).__name__} {checksum(json.dumps(contents))}>"


def _contents_of(value: Any) -> Iterator[Any]:
    """What makes a function, or any other object, differ from another of its type."""
    if isinstance(value, FunctionType):
        with suppress(OSError, TypeError):  # A function that was typed at a prompt has no source.
            yield inspect.getsource(value)
        yield value.__defaults__
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # The variable has no value yet.
                yield cell.cell_contents
    elif isinstance(value, staticmethod | classmethod) or inspect.ismethod(value):
        yield value.__func__
    elif isinstance(value, property):
        yield value.fget
    elif hasattr(value, "func"):  # A `partial`, or a `cached_property`.
        yield from (getattr(value, name, None) for name in ("func", "args", "keywords"))
    else:
        # The private attributes of a library's objects change with its version.
        for name, attribute in _attributes_of(value).items():
            if not name.startswith("_"):
                yield [name, attribute]
