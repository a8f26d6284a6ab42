"""What a user does with its oldest waiting task, and whether it may."""

import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, Record, ends_of, plan_at
from mec_env._dynamic.routes import has_seat, host_of
from mec_env._dynamic.simulation import (
    UNSET,
    WAIT,
    World,
    world_at,
)
from mec_env._dynamic.slots import asked_by
from mec_env._model.sampling import Periods, network_at


@dataclass(frozen=True, slots=True)
class Decision:
    """`env.step` takes one in place of an action, whatever the action space.

    Where many decide at once, a field is an array with an element for each, or one value for all.
    None stands for the default there too. Those of users who are not asked are ignored.
    """

    link: Any
    """0 for local, `WAIT`, or `1 + server * num_subchannels + subchannel`."""
    host: Any = None
    """Where the task runs: by default on the link's own server. The cloud is `num_servers`."""
    share: Any = 1.0
    """The part of the task that is sent. This and the rest need the setting `controls`."""
    local_hz: Any = None
    """The speed of the local work: by default the user's own."""
    power_w: Any = None
    """The upload's exact power: by default the power rule's."""
    priority: Any = 1.0
    """At a server, higher goes first, or gets more."""


_DEFAULTS = dict(zip(Decision.__slots__, (None, UNSET, 1.0, UNSET, UNSET, 1.0), strict=True))
_PLAIN = {int, np.int64}


def are_decisions(action: Any) -> bool:
    """Whether it is a sequence that holds any."""
    is_list = isinstance(action, list | tuple) or getattr(action, "dtype", None) == object  # noqa: E721
    return is_list and any(isinstance(one, Decision) for one in np.ravel(np.array(action, object)))


def write(given: Any, rows: Array) -> None:
    """Put a decision into an array of DECISION; or a sequence of them, with one for each row."""
    if not isinstance(given, Decision):
        if not rows.ndim or not hasattr(given, "__len__") or len(given) != len(rows):
            wanted = f" or {len(rows)} of them" if rows.ndim else ""
            raise ValueError(f"expected a mec_env.Decision{wanted}, not {reprlib.repr(given)}")
        for index, one in enumerate(given):
            write(one, rows[index, ...])
        return
    rows[...] = (0, UNSET, 1.0, UNSET, UNSET, 1.0, UNSET)
    for name, default in _DEFAULTS.items():
        value = getattr(given, name)
        if type(value) in _PLAIN and not rows.ndim and abs(value) < 2**53:
            rows[name] = value
        elif default is None or not (value is None or (type(value) is float and value == default)):
            rows[name] = _field(name, value, default, rows.shape)


def _field(name: str, value: Any, default: Any, shape: tuple[int, ...]) -> Array:
    whole = name in ("link", "host")
    try:
        array = np.asarray(value)
        if array.dtype == object:
            array = np.array(np.where(np.equal(array, None), default, array).tolist())  # type: ignore[call-overload]
    except ValueError:
        raise ValueError(f"the decision's {name} has rows of unequal length") from None
    if array.dtype.kind not in ("iu" if whole else "iuf"):
        kind = "integers" if whole else "numbers"
        raise ValueError(f"the decision's {name} takes {kind}, not {reprlib.repr(value)}")
    if array.shape != shape and (array.ndim or (name == "link" and array > LOCAL)):
        wanted = f"shape {shape}, with an element for each who decides" if shape else "one value"
        raise ValueError(f"the decision's {name} takes {wanted}, not shape {array.shape}")
    return np.minimum(array, np.uint64(2**53)) if array.dtype.kind == "u" else array


_FAULTS = (
    "link takes WAIT, 0 for local, or a link from 1 to {links}, not {link}",
    "a task that stays local takes no host and no share",
    "host takes None, or 0 to {last_host}, not {host}",
    "link {link} is in use",
    "the user has no gain on link {link}",
    "link {link} does not lead to host {host}, and there is no backhaul: set backhaul_bps",
    "its host is at its quota",
    "share takes a number above 0 and at most 1, not {share}",
    "local_hz takes a number above 0 and at most the user's own, not {local_hz}",
    "power_w takes a number from min_power_w to the user's max_power_w, not {power_w}",
    "priority takes a finite number above 0, not {priority}",
    *(f'setting {name} needs controls=["{name}"]' for name in Decision.__slots__[2:]),
)
_LINK, _LOCAL, _HOST, _IN_USE, _NO_GAIN, _NO_WAY, _FULL, _RANGE = range(8)
_OFF = _RANGE + 4
_ROUNDING = 1e-6
"""A limit that has been through float32 is still within itself."""


def check(batch: Any, steps: Array) -> None:
    """Raise the first fault in the batch's decisions."""
    faults = np.empty(batch.decisions.shape, np.int64)
    batch.run(_check, batch.manner, steps, batch.decisions, faults)
    if np.count_nonzero(faults):
        i, asker = np.argwhere(faults)[0]
        values = dict(zip(_DEFAULTS, batch.decisions[i, asker].item(), strict=False))
        sizes = {"links": batch.plans.holder[0].size, "last_host": batch.worlds.hosts.shape[1] - 1}
        user = batch.choosers().reshape(faults.shape)[i, asker]
        whose = f"user {user}" + (f" in environment {i}" if batch.count > 1 else "")
        fault = _FAULTS[faults[i, asker] - 1].format(**values, **sizes)
        raise ValueError(f"the decision for {whose} is not allowed: {fault}")


@entry
def _check(
    first: int,
    stop: int,
    periods: Periods,
    plans: Plan,
    worlds: World,
    manner: int,
    steps: Array,
    decisions: Array,
    faults: Array,
) -> None:
    for i in range(first, stop):
        network, plan, world = network_at(periods, i), plan_at(plans, i), world_at(worlds, i)
        for asker in range(decisions.shape[1]):
            user, decision, fault = asked_by(world, manner, asker), decisions[i, asker], -1
            if user == NOBODY or not steps[i]:
                decision.link = WAIT
            if decision.link != WAIT:
                fault = _control_fault(network, world, user, decision)
                fault = fault if fault >= 0 else _route_fault(network, plan, world, user, decision)
            faults[i, asker] = fault + 1


@kernel
def _route_fault(network: Network, plan: Plan, world: World, user: int, it: Record) -> int:
    if not LOCAL <= it.link <= plan.holder.size:
        return _LINK
    if it.link == LOCAL:
        return -1 if it.share == 1 and (it.host == UNSET or it.host == NOBODY) else _LOCAL
    if it.host != UNSET and not 0 <= it.host < len(world.hosts):
        return _HOST
    (server, subchannel), host = ends_of(plan, it.link), host_of(plan, it.link, it.host)
    if plan.holder[subchannel, server] != NOBODY:
        return _IN_USE
    if not network.gain[user, server, subchannel] > 0:
        return _NO_GAIN
    if host != server and not world.hosts[host].bps > 0:
        return _NO_WAY
    return -1 if has_seat(world, host) else _FULL


@kernel
def _control_fault(network: Network, world: World, index: int, it: Record) -> int:
    user, controls = network.users[index], world.clock[0].controls
    are_set = (it.share != 1, it.local_hz != UNSET, it.power_w != UNSET, it.priority != 1)
    in_range = (
        0 < it.share <= 1,
        0 < it.local_hz <= user.local_hz * (1 + _ROUNDING),
        network.min_power_w * (1 - _ROUNDING) <= it.power_w <= user.max_power_w * (1 + _ROUNDING),
        0 < it.priority < 1e100,
    )
    for control in range(len(are_set)):
        if are_set[control] and not controls >> control & 1:
            return _OFF + control
        if are_set[control] and not in_range[control]:
            return _RANGE + control
    return -1
