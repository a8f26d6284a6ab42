"""A scenario's extensions, and how files record them. No file makes us import code."""

import copy
import inspect
import json
import reprlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from mec_env._checks import known
from mec_env._model.extension import READY, Extension, read_only
from mec_env._model.extension_checksums import checksum, checksum_of_class, options_of


class Recorded(Extension):
    """Stands for a user's extension that a file records. It cannot be played."""

    def __init__(self, record: Mapping[str, Any]) -> None:
        self.record = dict(record)


class Extensions(tuple[Extension, ...]):
    """Copies of those that were given, which their records stand for in `==` and `hash`.

    A scenario never changes, so these are never handed out: whoever asks gets a read-only copy.
    """

    def originals(self) -> tuple[Extension, ...]:
        """For our own code, which only reads them."""
        return tuple(super().__iter__())

    def fresh(self) -> list[Extension]:
        """Copies that may be changed, as an episode needs them."""
        return [copy.deepcopy(extension) for extension in self.originals()]

    def __iter__(self) -> Iterator[Extension]:
        return map(read_only, self.fresh())

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __add__(self, others: Any) -> Any:
        return tuple(self) + tuple(others)

    def __radd__(self, others: Any) -> Any:
        return tuple(others) + tuple(self)

    @cached_property
    def text(self) -> str:
        return json.dumps([_record(extension) for extension in self.originals()])

    def records(self) -> list[dict[str, Any]]:
        return json.loads(self.text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Extensions) and self.text == other.text

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        """With a checksum, unless the words say all."""
        words = "+".join(map(_in_words, self.originals(), self.records()))
        if len(words) <= 60 and not any("class" in record for record in self.records()):
            return words
        words = words if len(words) <= 60 else "+".join(map(name_of, self.originals()))
        return f"{words} <{checksum(self.text)}>"

    def acting(self, rules: str) -> "Extensions | None":
        """With other rules for their actions: a name, or several between plus signs."""
        copies = self.fresh()
        for rule in rules.split("+"):
            known("rule for an extension's action:", rule, [r for one in copies for r in one.rules])
            for one in copies:
                one.rule = rule if rule in one.rules else one.rule
        return checked_extensions(copies)


def _in_words(extension: Extension, record: dict[str, Any]) -> str:
    options = record.get("options")
    if options is None:
        usual = inspect.signature(type(extension)).parameters
        options = {k: v for k, v in record.items() if k in usual and v != _plain(usual[k].default)}
    listed = ",".join(f"{name}={value}" for name, value in options.items())
    return name_of(extension) + f"({listed})" * bool(listed)


def name_of(extension: Extension) -> str:
    if isinstance(extension, Recorded):
        return str(extension.record["class"]).rpartition(".")[2]
    return type(extension).__name__


def checked_extensions(given: Any) -> Extensions | None:
    """A command line gives the names of ours between commas."""
    if given is None or isinstance(given, Extensions):
        return given
    listed = given.split(",") if isinstance(given, str) else given
    extensions = Extensions(map(_made, listed if isinstance(listed, list | tuple) else [listed]))
    for one in extensions.originals():
        if one.rule is not None and one.rules:
            known(f"rule of {name_of(one)}:", one.rule, one.rules)
    return extensions if extensions.records() else None  # Now, while their source is at hand.


def _made(given: Any) -> Extension:
    if isinstance(given, Extension):
        return copy.deepcopy(given)
    if isinstance(given, Mapping) and "class" in given:
        return Recorded(given)
    if not isinstance(given, str | Mapping):
        hint = f"{given.__name__}()" if isinstance(given, type) else "[Outages()]"
        raise ValueError(
            f"extensions takes objects of subclasses of mec_env.Extension, such as {hint}, "
            f"not {reprlib.repr(given)}"
        )
    options = {"name": given.strip()} if isinstance(given, str) else dict(given)
    kind = READY[known("extension", options.pop("name", None), READY)]
    for option in options:
        known(f"option of {kind.__name__}:", option, inspect.signature(kind).parameters)
    try:
        return kind(**options)
    except TypeError as error:
        raise ValueError(f"extension {kind.__name__}: {error}") from error


def _record(extension: Extension) -> dict[str, Any]:
    """Ours by name and options. A user's by class, options and a checksum of its source."""
    kind = type(extension)
    if isinstance(extension, Recorded):
        return extension.record
    if READY.get(kind.__name__) is kind:
        options = {name: getattr(extension, name) for name in inspect.signature(kind).parameters}
        given = {name: _plain(value) for name, value in options.items() if value is not None}
        return {"name": kind.__name__} | given
    return {
        "class": f"{kind.__module__}.{kind.__qualname__}",
        "options": options_of(extension),
        "checksum": checksum_of_class(kind),
    }


def _plain(value: Any) -> Any:
    """An option of a ready extension, as JSON values."""
    return json.loads(json.dumps(value, default=_as_json))


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)
