"""Going on with a dynamic environment that release 0.2 pickled, even in mid-episode."""

from typing import Any, NamedTuple

import numpy as np

from mec_env._cost_model.network import LOCAL, NOBODY
from mec_env._cost_model.overhead import prepare
from mec_env._dynamic.simulation import RUNNING, SETTLED, UPLOADING, WAITING, with_room
from mec_env._envs.dynamic.views.load import MEMORY_S
from mec_env._envs.shared.batch import HOLD
from mec_env._model.sampling import copy_of

_KEPT = ("periods", "plans", "scores", "threads", "_given_tasks")


class Offers(NamedTuple):
    """What such a pickle holds under this name."""

    links: Any
    scores: Any
    estimates: Any


def migrate(batch: Any, old: dict[str, Any]) -> None:
    """Its records had fewer fields, and held the reward's too."""
    actions = {"continuous": old.get("continuous") is not None, "power": old["power"]}
    batch.__init__(old["count"], scenario=old["scenario"], candidates=old["choices"] - 2, **actions)
    vars(batch).update({name: old[name] for name in _KEPT})
    if not old["episodes"].any():
        return
    then = old["worlds"]
    worlds = batch.worlds = with_room(batch.worlds, then.tasks.shape[1])
    for former, array in zip(then, worlds, strict=False):
        for name in set(former.dtype.names or ()) & set(array.dtype.names or ()):
            array[name][:, : former.shape[1]] = former[name]
        if not former.dtype.names:
            array[...] = former
    worlds.clock["episode"][:, 0] = old["episodes"]
    for i in range(batch.count):
        _complete(batch, then, i)
    batch.begin(np.full(batch.count, HOLD))
    batch.reward.accounts["worth"] = np.column_stack([then.devices["worth"], old["worth"]])


def _complete(batch: Any, then: Any, i: int) -> None:
    """Derive the new fields."""
    worlds, network, former = batch.worlds, copy_of(batch.periods, i), then.tasks[i]
    tasks, devices = worlds.tasks[i, : len(former)], worlds.devices[i]
    servers = (tasks["link"] - 1) // batch.scenario.num_subchannels
    is_sent, is_settled = tasks["link"] > LOCAL, ~np.isnan(tasks["overhead"])
    is_uploading = np.isin(np.arange(len(tasks)), devices["sending"])
    stages = [is_settled, is_uploading, is_sent], [SETTLED, UPLOADING, RUNNING]
    tasks["stage"], tasks["host"] = np.select(*stages, WAITING), np.where(is_sent, servers, NOBODY)
    tasks["next_on_host"], tasks["deadline_s"] = (
        former["next_on_server"],
        then.clock["deadline_s"][i],
    )
    worlds.hosts["hz"][i], worlds.hosts["quota"][i] = (
        network.servers["server_hz"],
        network.servers["quota"],
    )
    runs, here = tasks[tasks["stage"] == RUNNING], is_settled & ~is_sent & (tasks["failed"] == 0)
    hz = network.servers["server_hz"][runs["host"]] * runs["cpu_claim"]
    tasks["hz"][tasks["stage"] == RUNNING] = hz / then.hosts["claims"][i, runs["host"]]
    tasks["share"], tasks["priority"] = is_sent, 1
    tasks["local_end_s"][here] = (tasks["arrival_s"] + tasks["latency_s"])[here]
    tasks["local_hz"][here] = network.users["local_hz"][tasks["user"][here]]
    first_load = tasks["cycles"][0] / network.servers["server_hz"].sum() / MEMORY_S
    worlds.clock["replayed"][i] = np.isclose(former["offered_load"][0], first_load, 1e-12, 0)
    arrived = tasks[: worlds.clock["arrived"][i, 0]]
    devices["last_slot"] = NOBODY
    devices["newest"][arrived["user"]] = np.arange(len(arrived))
    devices["last_slot"][arrived["user"]] = np.rint(arrived["arrival_s"] / then.clock["slot_s"][i])
    idle = devices["sending"] == NOBODY  # A cap outlasted its upload.
    network.users["max_power_w"][idle] = devices["max_power_w"][idle]
    prepare(network)
    batch.periods.users[i] = network.users
