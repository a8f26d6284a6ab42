"""Going on with a dynamic environment that another release pickled, even in mid-episode.

A new batch is made, and its simulations are filled by name. Views and rewards only read those, so
they catch up by themselves.
"""

from collections import namedtuple
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_env._cost_model.network import LOCAL, NOBODY
from mec_env._cost_model.overhead import prepare
from mec_env._dynamic import records
from mec_env._dynamic.hosts import schedule
from mec_env._dynamic.simulation import Simulation, with_room
from mec_env._envs.dynamic.views.load import MEMORY_S
from mec_env._envs.shared.batch import HOLD
from mec_env._model.sampling import copy_of
from mec_env._version import __version__

if TYPE_CHECKING:
    from mec_env._envs.dynamic.environments.viewed_batch import ViewedBatch

LAYOUT = repr([__version__, Simulation._fields, records.CLOCK, records.TASK, records.DEVICE])
"""A pickle that names this is opened as it is."""
_KEPT = ("name", "threads", "labels", "advances", "_given_tasks", "own", "agent_acts")
"""The attributes that a new batch takes over unchanged."""

World = namedtuple("World", "clock tasks devices hosts heard_w means fading stream")
"""What held most of a simulation up to release 0.3."""


class Reader:
    """Stands in for a view or a reward of such a release."""

    def __new__(cls, *parts: Any) -> "Reader":
        return object.__new__(cls)


def migrate(batch: "ViewedBatch", old: dict[str, Any]) -> None:
    """Make an empty object into the batch of which `old` has the pickled attributes."""
    settings = old["made_with"] if "made_with" in old else _settings_of(old)
    kind: Any = type(batch)  # Each subclass takes settings of its own.
    kind.__init__(batch, old["count"], scenario=old["scenario"], **settings)
    vars(batch).update({name: old[name] for name in _KEPT if name in old})

    old_sims = old.get("sims") or old["worlds"]
    batch.sims = with_room(batch.sims, old_sims.tasks.shape[1])
    _fill(batch.sims, old_sims)
    if "worlds" in old:  # Networks and plans were then kept beside the simulations.
        _fill(batch.periods, old["periods"])
        _fill(batch.plans, old["plans"])
    batch.hooks = old.get("hooks", {})

    if "reward" in old:
        worth = old["reward"].accounts["worth"]
    else:  # Release 0.2.
        worth = np.column_stack([old_sims.devices["worth"], old["worth"]])
        batch.sims.clock["episode"] = old["episodes"]
        for i in np.flatnonzero(old["episodes"]).tolist():
            _derive_from_release_2(batch, old_sims, i)
    if batch.sims.clock["episode"].any():
        batch.begin(np.full(batch.count, HOLD))  # The view and the reward catch up.
    batch.reward.accounts["worth"] = worth  # The next reward is the change from this.


def _settings_of(old: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a batch from before pickles recorded them."""
    settings = {
        "continuous": old.get("continuous") is not None,
        "power": old["power"],
        "shaping": old.get("shaping", True),
    }
    if old.get("raw"):
        return settings | {"raw": True}
    return settings | {"candidates": old["choices"] - 2}  # The other two are local and waiting.


def _fill(new: Any, old: Any) -> None:
    """Copy all that has the same name. A table may have grown."""
    if isinstance(new, tuple):
        for name in set(new._fields) & set(old._fields):  # type: ignore[attr-defined]
            _fill(getattr(new, name), getattr(old, name))
    elif new.dtype.names:
        for name in set(new.dtype.names) & set(old.dtype.names):
            _fill(new[name], old[name])
    else:
        old = old.reshape(old.shape[: new.ndim])
        new[tuple(map(slice, old.shape))] = old


def _derive_from_release_2(batch: "ViewedBatch", old_sims: World, i: int) -> None:
    """Fill the fields that release 0.2 did not keep, but worked out whenever it needed them."""
    network = copy_of(batch.periods, i)
    old_tasks = old_sims.tasks[i]
    clock = batch.sims.clock[i]
    devices = batch.sims.devices[i]
    hosts = batch.sims.hosts[i]
    tasks = batch.sims.tasks[i, : len(old_tasks)]

    is_sent = tasks["link"] > LOCAL
    is_settled = ~np.isnan(tasks["overhead"])
    is_uploading = np.isin(np.arange(len(tasks)), devices["sending"])
    stages = [records.SETTLED, records.UPLOADING, records.RUNNING]
    tasks["stage"] = np.select([is_settled, is_uploading, is_sent], stages, records.WAITING)
    tasks["host"] = np.where(is_sent, (tasks["link"] - 1) // network.gain.shape[2], NOBODY)
    tasks["next_on_host"] = old_tasks["next_on_server"]
    tasks["deadline_s"] = old_sims.clock["deadline_s"][i]
    tasks["share"] = is_sent
    tasks["priority"] = 1
    ran_locally = is_settled & ~is_sent & (tasks["failed"] == 0)
    tasks["local_end_s"] = np.where(ran_locally, tasks["arrival_s"] + tasks["latency_s"], 0)
    tasks["local_hz"] = np.where(ran_locally, network.users["local_hz"][tasks["user"]], 0)

    hosts["hz"] = network.servers["server_hz"]
    hosts["quota"] = network.servers["quota"]
    for host in hosts:
        schedule(tasks, host)

    # A replay's measure of the load started at 0, so its first task shows only its own load.
    first_load = tasks["cycles"][0] / hosts["hz"].sum() / MEMORY_S
    clock["replayed"] = np.isclose(old_tasks["offered_load"][0], first_load, rtol=1e-12, atol=0)

    arrived = tasks[: clock["arrived"]]
    slot_s = old_sims.clock["slot_s"][i]
    devices["newest"][arrived["user"]] = np.arange(len(arrived))
    devices["last_slot"][arrived["user"]] = np.rint(arrived["arrival_s"] / slot_s)
    idle = devices["sending"] == NOBODY  # A cap outlasted its upload.
    network.users["max_power_w"][idle] = devices["max_power_w"][idle]
    prepare(network)
    batch.periods.users[i] = network.users
