"""Each user's upload floor as a table, since pricing reads it billions of times.

The argument is `need_w`: noise plus interference over gain, the power that gives an SINR of 1.
The floor is concave in it, so the chords between knots lie below the floor.
"""

from typing import NamedTuple

import numpy as np

from baselines._policies.upload_floors import upload_floor
from mec_env._internal.kernels import Array, Network, entry, kernel

# The knots are the floats whose last 47 bits are 0, so a float's top bits are its place: 32 knots
# an octave, from 2**-60 W to 2**20 W.
_SHIFT = 47
_KNOTS_AN_OCTAVE = 32
_OCTAVES = 80
_LEAST_W = 2.0**-60
_FIRST = int(np.float64(_LEAST_W).view(np.int64)) >> _SHIFT
_COUNT = _OCTAVES * _KNOTS_AN_OCTAVE
_KNOTS_W = ((_FIRST + np.arange(_COUNT)) << _SHIFT).view(np.float64)


class Curves(NamedTuple):
    floors: Array
    """(kinds, knots): a row for each distinct kind of task."""
    kind: Array
    """(users,): each user's row."""


def tabulate(network: Network) -> Curves:
    """Work out the floors at every knot. Users with equal tasks share a row."""
    tasks = np.column_stack(
        [network.users[name] for name in ("input_bits", "time_weight", "max_power_w")]
    )
    _, examples, kind = np.unique(tasks, axis=0, return_index=True, return_inverse=True)
    floors = np.empty((len(examples), _COUNT))
    _fill(network, examples, _KNOTS_W, floors)
    return Curves(floors, kind.ravel())


@entry
def _fill(network: Network, users: Array, knots_w: Array, floors: Array) -> None:
    for row, user in enumerate(users):
        for knot, need_w in enumerate(knots_w):
            floors[row, knot] = upload_floor(network, network.users[user], 1 / need_w)


@kernel
def floor_at(curves: Curves, user: int, need_w: float) -> float:
    """The user's floor at `need_w`, read off the chord between the two nearest knots."""
    bits = np.float64(need_w).view(np.int64)
    row = np.uint64(curves.kind[user])
    knot = (bits >> _SHIFT) - _FIRST
    if knot < 0:
        return 0.0
    if knot >= _COUNT - 1:
        return curves.floors[row, _COUNT - 1]
    low = curves.floors[row, np.uint64(knot)]
    high = curves.floors[row, np.uint64(knot + 1)]
    # The float's last bits say how far it lies from this knot towards the next.
    fraction = (bits & (2**_SHIFT - 1)) * 2.0**-_SHIFT
    return low + (high - low) * fraction


def need_reaching(curves: Curves, overhead: Array) -> Array:
    """(users, servers): a `need_w` from which each user's floor is at least `overhead`."""
    knots_w = np.append(_KNOTS_W, np.inf)
    rising_floors = np.maximum.accumulate(curves.floors, axis=1)
    needs_w = []
    for kind, by_server in zip(curves.kind, overhead, strict=True):
        knots = rising_floors[kind].searchsorted(by_server)
        needs_w.append(knots_w[knots])
    return np.array(needs_w)
