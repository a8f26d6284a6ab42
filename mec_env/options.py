"""Checking and reading the options of an extension, in its `__init__`.

The ready extensions use these functions, and yours may too. Each returns the value in a plain form
that a scenario can save, or raises a `ValueError` that names the option and says what it takes.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mec_env import _checks
from mec_env._files.graphs import reading
from mec_env._frozen import frozen
from mec_env._settings.declaring import Range

__all__ = ["check_choice", "check_number", "check_numbers", "check_whole_number", "read_graphs"]

_LARGEST_WHOLE = 2**53
"""Beyond this a float skips whole numbers."""


def check_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
) -> float:
    """Check that an option is one finite number within its bounds.

    Args:
        name: The option's name, for the error message.
        value: What was given. Text, `None`, a bool, NaN and infinity are all refused.
        above: A bound that the number must exceed.
        at_least: The least that it may be. Give this or `above`, or neither.
        at_most: The most that it may be.

    Returns:
        The number, as a Python float.

    Example:
        >>> from mec_env.options import check_number
        >>> check_number("rate_bps", 2_000_000, above=0)
        2000000.0
        >>> check_number("efficiency", 51, at_least=0, at_most=1)
        Traceback (most recent call last):
        ValueError: efficiency takes a number from 0 to 1, not 51
    """
    return _checks.number(name, value, _range("number", above, at_least, at_most))


def check_numbers(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
) -> NDArray[np.float64]:
    """Check an option that may be one number or many, such as one for each server.

    Args:
        name: The option's name, for the error message.
        value: A number, a list, nested lists or an array. Every element must be finite.
        above: A bound that every element must exceed.
        at_least: The least that an element may be. Give this or `above`, or neither.
        at_most: The most that an element may be.

    Returns:
        A new array of floats, with the shape of `value`.

    Example:
        >>> from mec_env.options import check_numbers
        >>> check_numbers("toll", [1, 0, 2], at_least=0).tolist()
        [1.0, 0.0, 2.0]
        >>> check_numbers("toll", [1, -5, 2], at_least=0)
        Traceback (most recent call last):
        ValueError: toll takes a number of at least 0, not -5 at index [1]
    """
    return _checks.numbers(name, value, _range("number", above, at_least, at_most))


def check_whole_number(
    name: str, value: object, *, at_least: int | None = None, at_most: int | None = None
) -> int:
    """Check that an option is one whole number within its bounds, such as a count.

    Args:
        name: The option's name, for the error message.
        value: What was given. A float such as 2.0 or 1e3 is taken, and 2.5 is refused.
        at_least: The least that it may be.
        at_most: The most that it may be.

    Returns:
        The number, as a Python int.

    Example:
        >>> from mec_env.options import check_whole_number
        >>> check_whole_number("room", 2.0, at_least=1)
        2
        >>> check_whole_number("room", 2.5, at_least=1)
        Traceback (most recent call last):
        ValueError: room takes a whole number of at least 1, not 2.5
    """
    bounds = _range("whole number", None, at_least, at_most)
    low = max(bounds.low, -_LARGEST_WHOLE)
    high = min(bounds.high, _LARGEST_WHOLE)
    return _checks.number(name, value, Range(bounds.words, low, high, whole=True))


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Check that an option is one of a few words. The error suggests the nearest, or lists them.

    Args:
        name: The option's name, for the error message.
        value: What was given.
        choices: The words that the option takes.

    Returns:
        The word.

    Example:
        >>> from mec_env.options import check_choice
        >>> check_choice("miss", "close", ["fetch", "close"])
        'close'
        >>> check_choice("miss", "fech", ["fetch", "close"])
        Traceback (most recent call last):
        ValueError: unknown miss 'fech'; did you mean 'fetch'?
    """
    return _checks.known(name, value, choices)


def read_graphs(graphs: object) -> Sequence[Mapping[str, Any]]:
    """Read and check graphs of dependent tasks, for an extension such as `Workflows`.

    Every reset and every fork copies an extension. These graphs are read-only, so all those copies
    share them, however large they are.

    Args:
        graphs: A table of nodes, a DOT file, a NetworkX graph, a folder of files, or a graph in the
            form that this function returns; or a list of any of these. docs/data.md describes each.

    Returns:
        A read-only list of graphs. Each is a dict with these keys, of which the last two are there
        only if they are true:

        - `nodes` has `[input_bits, cycles, output_bits]` for each node.
        - `edges` has `[earlier node, later node, bits]` for each edge, with the nodes by index.
        - `takes_task_input` says that the nodes which follow no other share the `input_bits` of
          the task equally, beside their own.
        - `inputs_hold_edges` says that a node's `input_bits` are all that it uploads: they include
          what comes along its edges from the user's device.

    Example:
        >>> from mec_env.options import read_graphs
        >>> (graph,) = read_graphs([
        ...     {"node": "grab", "after": "", "input_bits": 800, "cycles": 1e6, "output_bits": 200},
        ...     {"node": "detect", "after": "grab", "cycles": 2e6, "output_bits": 10},
        ... ])
        >>> graph["nodes"]
        [[800.0, 1000000.0, 200.0], [0.0, 2000000.0, 10.0]]
        >>> graph["edges"]
        [[0, 1, 200.0]]
    """
    return frozen(reading.read_graphs(graphs))


def _range(noun: str, above: float | None, at_least: float | None, at_most: float | None) -> Range:
    """The bounds, with the words in which an error states them."""
    if above is not None and at_least is not None:
        raise TypeError("give either above or at_least, not both")
    high = math.inf if at_most is None else at_most

    if above is not None:
        words = f"a positive {noun}" if above == 0 else f"a {noun} above {above:,}"
        if at_most is not None:
            words += f", up to {at_most:,}"
        return Range(words, math.nextafter(above, math.inf), high)
    if at_least is not None and at_most is not None:
        return Range(f"a {noun} from {at_least:,} to {at_most:,}", at_least, high)
    if at_least is not None:
        return Range(f"a {noun} of at least {at_least:,}", at_least)
    if at_most is not None:
        return Range(f"a {noun} of at most {at_most:,}", high=high)
    return Range(f"a finite {noun}")
