"""Every public name explains itself in `help()`, with real types and with examples that run."""

import dataclasses
import doctest
import importlib
import inspect
import re

import pytest

from tests.test_package import PUBLIC as PUBLIC_MODULES

NEVER_CALLED_BY_USERS = {"Leaderboard", "Outcome", "Results", "Suite", "Sweep"}
"""The package makes these. They may have examples, and all others must."""


def public_objects():
    found = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value) or inspect.isfunction(value):
                found[f"{module.__name__}.{name}"] = value
    return found


PUBLIC = public_objects()
each_public_name = pytest.mark.parametrize("name", PUBLIC)


def is_ours(value):
    return getattr(value, "__module__", "").startswith(("mec_env", "baselines"))


def functions_of(value):
    """A function itself; or a class's constructor, and our public methods and properties."""
    if inspect.isfunction(value):
        return {value.__name__: value}
    functions = {}
    for name in dir(value):
        member = inspect.getattr_static(value, name)
        member = getattr(member, "fget", getattr(member, "__func__", member))
        is_public = name == "__init__" or not name.startswith("_")
        if is_public and inspect.isfunction(member) and is_ours(member):
            functions[name] = member
    return functions


def fields_of(value):
    if dataclasses.is_dataclass(value):
        return [field.name for field in dataclasses.fields(value)]
    return list(getattr(value, "_fields", ()))


@each_public_name
def test_its_docstring_names_every_argument_and_field(name):
    value = PUBLIC[name]
    text = value.__doc__ or ""
    assert len(text.split()) >= 15
    arguments = [
        parameter.name
        for parameter in inspect.signature(value).parameters.values()
        if parameter.name not in ("args", "kwargs")
    ]
    words = set(re.findall(r"\w+", text))
    assert [word for word in arguments + fields_of(value) if word not in words] == []


@each_public_name
def test_its_methods_have_docstrings(name):
    value = PUBLIC[name]
    methods = set(functions_of(value)) - {"__init__"} if inspect.isclass(value) else set()
    assert [method for method in methods if not inspect.getdoc(getattr(value, method))] == []


@each_public_name
def test_its_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    value = PUBLIC[name]
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    documented = [value, *(part for part in functions_of(value).values() if part is not value)]
    for holder in documented:
        # An example starts with no names, so that it works as it stands in a user's script.
        example = doctest.DocTestParser().get_doctest(holder.__doc__ or "", {}, name, None, None)
        runner.run(example)
    assert runner.failures == 0
    assert runner.tries > 0 or value.__name__ in NEVER_CALLED_BY_USERS


@each_public_name
def test_no_argument_or_result_is_plainly_any(name):
    untyped = []
    for function_name, function in functions_of(PUBLIC[name]).items():
        for argument, annotation in function.__annotations__.items():
            if re.fullmatch(r"(typing\.)?Any", str(annotation)):
                untyped.append(f"{function_name}: {argument}")
    assert untyped == []
