"""What each user sees when it is an agent of its own."""

import numpy as np

from mec_env._compiling import Array, entry
from mec_env._cost_model.moves import sense_all
from mec_env._cost_model.network import NOBODY, Network, Plan
from mec_env._envs.shared.bounds import LIMIT
from mec_env._envs.static.joint_observation import SERVER_SIZE, SNR_DECADES, TASK_SIZE
from mec_env._model.instance import Instance, network_of


def agent_size(shape: tuple[int, ...]) -> dict[str, int]:
    """The length of each part of an agent's observation."""
    _, servers, subchannels = shape
    links = servers * subchannels
    return {
        "busy": links,
        "channels": links,
        "interference": links,
        "servers": servers * SERVER_SIZE,
        "task": TASK_SIZE,
    }


def broadcast_of(instance: Instance, plan: Plan) -> dict[str, Array]:
    """What the servers announce about a period that is over."""
    heard_w = np.empty(1 + plan.holder.size)
    _sense(network_of(instance), plan, heard_w)
    interference = np.log10(heard_w[1:] / instance.noise_w) / SNR_DECADES  # Links count from 1.
    is_busy = (plan.holder != NOBODY).T.ravel()  # Links go by server, and `holder` by subchannel.
    return {"busy": is_busy, "interference": interference.clip(0, LIMIT)}


def agent_observations(
    joint: dict[str, Array], shape: tuple[int, ...], broadcast: dict[str, Array] | None = None
) -> dict[str, Array]:
    """Split an observation of `MEC-HetNet-v0` into a row for each user."""
    users = shape[0]
    rows = {key: np.zeros((users, size), np.float32) for key, size in agent_size(shape).items()}
    rows["channels"][:] = joint["channels"].reshape(users, -1)
    rows["task"][:] = joint["tasks"].reshape(users, -1)
    rows["servers"][:] = joint["servers"]
    if broadcast is not None:
        rows["busy"][:] = broadcast["busy"]
        rows["interference"][:] = broadcast["interference"]
    return rows


@entry
def _sense(network: Network, plan: Plan, heard_w: Array) -> None:
    sense_all(network, plan, heard_w)
