"""What a user does with its oldest waiting task, and whether it may."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_env._compiling import Array, entry, kernel, record
from mec_env._cost_model.network import LOCAL, NOBODY, Record
from mec_env._dynamic.records import DECISION, UNSET, WAIT
from mec_env._dynamic.routes import CLOSED_BECAUSE, host_of, why_closed
from mec_env._dynamic.simulation import Simulation, one_of
from mec_env._dynamic.slots import decider
from mec_env._settings.dynamics import CONTROLS
from mec_env._settings.value_types import Integer, Number

if TYPE_CHECKING:
    from mec_env._envs.dynamic.environments.episodes import Episodes

# One value, or one for each who decides. A vector of `MEC-HetNet-Slots-v0` takes rows of them.
Integers = Integer | Array | Sequence[Integer | Array | Sequence[Integer | None] | None]
Numbers = Number | Array | Sequence[Number | Array | Sequence[Number | None] | None]


@dataclass(frozen=True, slots=True)
class Decision:
    """What a user does with its oldest waiting task, said in the model's own terms.

    A dynamic environment's `step` takes one in place of an action, whatever its action space. One
    that is not allowed raises a `ValueError` that says why, and changes nothing.

    Where many decide at once, a field is an array with an element for each, or one value for all.
    None stands for the default there too. The elements of users who are not asked are ignored.
    The last four fields each need their name in the setting `controls`.

    Attributes:
        link: 0 to compute locally, `mec_env.WAIT` to wait for the next slot, or
            `1 + server * num_subchannels + subchannel` to upload on that link.
        host: Where the task runs. By default that is the link's own server. The cloud is host
            `num_servers`.
        share: The part of the task that is sent, above 0 and at most 1. The rest runs locally.
        local_hz: The speed of the local work, in cycles a second. By default it is the user's own,
            which is also the most.
        power_w: The upload's exact power, in watts. By default the paper's power rule sets it.
        priority: A positive number. At a server, a higher one goes first, or gets more speed.

    Example:
        >>> from mec_env import Decision, DynamicEnv
        >>> env = DynamicEnv(scenario="small", controls=["share"])
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(Decision(3, share=0.75))
        >>> int(env.tasks["host"][0]), float(env.tasks["share"][0])
        (1, 0.75)
    """

    link: Integers
    host: Integers | None = None
    share: Numbers | None = 1.0
    local_hz: Numbers | None = None
    power_w: Numbers | None = None
    priority: Numbers | None = 1.0


_DEFAULTS = {"link": None} | {field.name: field.default or UNSET for field in fields(Decision)[1:]}
"""What a DECISION record holds for a field that was left out. A link cannot be left out."""
_BLANK = tuple(_DEFAULTS.get(name) or UNSET for name in DECISION.names or ())
_PLAIN_INTEGERS = {int, np.int64}
_LARGEST = 2**53
"""Every field of a DECISION holds integers up to this exactly, and it is beyond every link."""


def are_decisions(action: Any) -> bool:
    """Whether an action is a sequence that holds any `Decision`."""
    is_list = isinstance(action, list | tuple) or getattr(action, "dtype", None) == object  # noqa: E721
    if not is_list:
        return False
    return any(isinstance(item, Decision) for item in np.ravel(np.array(action, object)))


def write(given: Any, rows: Array) -> None:
    """Put a decision into an array of DECISION; or a sequence of them, with one for each row."""
    if not isinstance(given, Decision):
        if not rows.ndim or not hasattr(given, "__len__") or len(given) != len(rows):
            wanted = f" or {len(rows)} of them" if rows.ndim else ""
            raise ValueError(f"expected a mec_env.Decision{wanted}, not {reprlib.repr(given)}")
        for index, decision in enumerate(given):
            write(decision, rows[index, ...])
        return
    rows[...] = _BLANK
    # The usual fields, a plain integer or a default, skip the slow checks of `_field`.
    for name, default in _DEFAULTS.items():
        value = getattr(given, name)
        if type(value) in _PLAIN_INTEGERS and not rows.ndim and abs(value) < _LARGEST:
            rows[name] = value
            continue
        is_left_out = value is None or (type(value) is float and value == default)
        if default is None or not is_left_out:
            rows[name] = _field(name, value, default, rows.shape)


def _field(name: str, value: Any, default: Any, shape: tuple[int, ...]) -> Array:
    """One field of a decision as an array that fits the shape, with the default for any None."""
    is_whole = name in ("link", "host")
    try:
        array = np.asarray(value)
        if array.dtype == object:
            is_none = np.equal(array, None)  # type: ignore[call-overload]
            array = np.array(np.where(is_none, default, array).tolist())
    except ValueError:
        raise ValueError(f"the decision's {name} has rows of unequal length") from None
    if array.dtype.kind not in ("iu" if is_whole else "iuf"):
        kind = "integers" if is_whole else "numbers"
        raise ValueError(f"the decision's {name} takes {kind}, not {reprlib.repr(value)}")
    # One value may stand for all who decide, unless it is a link to upload on.
    if array.shape != shape and (array.ndim or (name == "link" and array > LOCAL)):
        wanted = f"shape {shape}, with an element for each who decides" if shape else "one value"
        raise ValueError(f"the decision's {name} takes {wanted}, not shape {array.shape}")
    if array.dtype.kind == "u":  # A huge one would wrap round to a negative one, such as WAIT.
        return np.minimum(array, np.uint64(_LARGEST))
    return array


_MESSAGES = {
    **{
        name: (f'setting {name} needs controls=["{name}"]', f"{name} takes {words}, not {{{name}}}")
        for name, words in CONTROLS.items()
    },
    "link": ("link takes WAIT, 0 for local, or a link from 1 to {links}, not {link}",),
    "local": ("a task that stays local takes no host and no share",),
    "host": ("host takes None, or 0 to {last_host}, not {host}",),
    "route": CLOSED_BECAUSE,
}
"""For each kind of fault, its messages. A decision's values fill in the braces."""
_FAULTS = record(*((name, "u1") for name in _MESSAGES))
"""For each kind: 0 if all is well, or 1 + an index into its messages."""
_NO_FAULT, _NOT_A_CONTROL, _OUT_OF_RANGE = range(3)
_TINY = 1e-100
"""Products of smaller shares and priorities would be 0."""
_HUGE = 1e100
"""Products of greater priorities would overflow."""
_ROUNDING = 1e-6
"""A limit that has been through float32 is still within itself."""


def check(batch: "Episodes", steps: Array) -> None:
    """Raise the first fault in the batch's decisions."""
    faults = np.zeros((*batch.decisions.shape, len(_MESSAGES)), np.uint8)
    batch.run(_check, steps, batch.decisions, np.ndarray(batch.decisions.shape, _FAULTS, faults))
    if np.count_nonzero(faults):
        i, index, kind = np.argwhere(faults)[0]
        values = {name: batch.decisions[name][i, index] for name in _DEFAULTS}
        values["links"] = batch.plans.holder[0].size
        values["last_host"] = batch.sims.hosts.shape[1] - 1
        messages = list(_MESSAGES.values())[kind]
        fault = messages[faults[i, index, kind] - 1].format(**values)
        user = batch.choosers().reshape(batch.decisions.shape)[i, index]
        whose = f"user {user} in environment {i}" if batch.count > 1 else f"user {user}"
        raise ValueError(f"the decision for {whose} is not allowed: {fault}")


@entry
def _check(
    first: int, stop: int, sims: Simulation, steps: Array, decisions: Array, faults: Array
) -> None:
    for i in range(first, stop):
        sim = one_of(sims, i)
        for index, decision in enumerate(decisions[i]):
            user = decider(sim, index)
            if user == NOBODY or not steps[i]:
                decision.link = WAIT
            if decision.link != WAIT:
                _check_controls(sim, user, decision, faults[i, index])
                _check_route(sim, user, decision, faults[i, index])


@kernel
def _check_route(sim: Simulation, user: int, decision: Record, faults: Record) -> None:
    if not LOCAL <= decision.link <= sim.plan.holder.size:
        faults.link = 1
    elif decision.link == LOCAL:
        faults.local = decision.share != 1 or (decision.host != UNSET and decision.host != NOBODY)
        faults.route = why_closed(sim, user, LOCAL, NOBODY)
    elif decision.host != UNSET and not 0 <= decision.host < len(sim.hosts):
        faults.host = 1
    else:
        faults.route = why_closed(sim, user, decision.link, host_of(sim, decision))


@kernel
def _check_controls(sim: Simulation, user: int, decision: Record, faults: Record) -> None:
    most_hz = sim.network.users[user].local_hz * (1 + _ROUNDING)
    least_w = sim.network.min_power_w * (1 - _ROUNDING)
    most_w = sim.devices[user].max_power_w * (1 + _ROUNDING)
    if decision.share != 1:
        faults.share = _fault(sim.controls.share, _TINY <= decision.share <= 1)
    if decision.local_hz != UNSET:
        faults.local_hz = _fault(sim.controls.local_hz, 0 < decision.local_hz <= most_hz)
    if decision.power_w != UNSET:
        faults.power_w = _fault(sim.controls.power_w, least_w <= decision.power_w <= most_w)
    if decision.priority != 1:
        faults.priority = _fault(sim.controls.priority, _TINY <= decision.priority < _HUGE)


@kernel
def _fault(is_on: bool, is_in_range: bool) -> int:
    if not is_on:
        return _NOT_A_CONTROL
    return _NO_FAULT if is_in_range else _OUT_OF_RANGE
