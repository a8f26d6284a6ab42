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

_LONGEST_WORDS = 60
"""A caption has room for this many characters about the extensions."""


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
        """The records as JSON. A pickle holds this text, so a record must keep its form."""
        return json.dumps([_record(extension) for extension in self.originals()])

    def records(self) -> list[dict[str, Any]]:
        """What a file holds of each extension."""
        return json.loads(self.text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Extensions) and self.text == other.text

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        """Their names and options; with a checksum, unless those words say all."""
        records = self.records()
        words = "+".join(map(_in_words, self.originals(), records))
        if len(words) > _LONGEST_WORDS:
            words = "+".join(map(name_of, self.originals()))
        elif all("class" not in record for record in records):  # All are ready extensions.
            return words
        return f"{words} <{checksum(self.text)}>"

    def acting(self, rules: str) -> "Extensions | None":
        """With other rules for their actions: a name, or several between plus signs."""
        copies = self.fresh()
        offered = [rule for extension in copies for rule in extension.rules]
        for rule in rules.split("+"):
            known("rule for an extension's action:", rule, offered)
            for extension in copies:
                if rule in extension.rules:
                    extension.rule = rule
        return checked_extensions(copies)


def _in_words(extension: Extension, record: dict[str, Any]) -> str:
    """Its name, with all options of a user's extension, or the changed ones of a ready one."""
    options = record.get("options")
    if options is None:
        parameters = inspect.signature(type(extension)).parameters
        options = {}
        for name, value in record.items():
            if name in parameters and value != _plain(parameters[name].default):
                options[name] = value
    if not options:
        return name_of(extension)
    listed = ",".join(f"{name}={value}" for name, value in options.items())
    return f"{name_of(extension)}({listed})"


def name_of(extension: Extension) -> str:
    """The name of its class, or of the class that it stands for."""
    if isinstance(extension, Recorded):
        return str(extension.record["class"]).rpartition(".")[2]
    return type(extension).__name__


def checked_extensions(given: Any) -> Extensions | None:
    """The setting `extensions` as a scenario holds it, which is None if there are none."""
    if given is None or isinstance(given, Extensions):
        return given
    if isinstance(given, str):  # A command line gives the names of ours between commas.
        given = given.split(",")
    elif not isinstance(given, list | tuple):
        given = [given]
    extensions = Extensions(map(_made, given))
    for extension in extensions.originals():
        if extension.rule is not None and extension.rules:
            known(f"rule of {name_of(extension)}:", extension.rule, extension.rules)
    records = extensions.records()  # They are made now, while the classes' source is at hand.
    return extensions if records else None


def _made(given: Any) -> Extension:
    """An extension of the scenario's own, from an object, a ready one's name, or a record."""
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
    if isinstance(extension, Recorded):
        return extension.record
    kind = type(extension)
    left_out = _unchanged_later_options(extension)

    if READY.get(kind.__name__) is kind:
        record = {"name": kind.__name__}
        for name in inspect.signature(kind).parameters:
            value = getattr(extension, name)
            if value is not None and name not in left_out:
                record[name] = _plain(value)
        return record

    options = options_of(extension)
    return {
        "class": f"{kind.__module__}.{kind.__qualname__}",
        "options": {name: value for name, value in options.items() if name not in left_out},
        "checksum": checksum_of_class(kind),
    }


def _unchanged_later_options(extension: Extension) -> set[str]:
    """The keyword-only options of a ready extension, or of its subclass, that are at their default.

    An option that a ready extension gains after its first release is keyword-only, and a record
    holds it only if it is changed. So a scenario keeps its record, and with that its equality and
    its caption, from one release to the next.
    """
    unchanged = set()
    for kind in READY.values():
        if not isinstance(extension, kind):
            continue
        defaults = kind.__init__.__kwdefaults__ or {}
        for name, default in defaults.items():
            if _plain(getattr(extension, name, default)) == default:
                unchanged.add(name)
    return unchanged


def _plain(value: Any) -> Any:
    """An option of a ready extension, as JSON values."""
    return json.loads(json.dumps(value, default=_as_json))


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)
