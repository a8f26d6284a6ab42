"""The observation of `MEC-HetNet-v0`: from an instance, and back to one."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_env._checks import FINITE, numbers
from mec_env._compiling import Array, entry, flat, kernel, simd_log
from mec_env._cost_model.network import CONSTANT_FIELDS, Network
from mec_env._envs.shared.bounds import LIMIT
from mec_env._model.instance import Instance, network_of
from mec_env._model.scenario import Scenario

SNR_DECADES = 4
"""A channel of 1 is an SNR of 40 dB."""

# The columns of a user's row in `tasks`, and of a server's row in `servers`.
TASK_SIZE = 5
_TASK_BITS, _TASK_CYCLES, _TASK_HZ, _TASK_WEIGHT, _TASK_POWER = range(TASK_SIZE)
SERVER_SIZE = 2
_SERVER_SPEED, _SERVER_QUOTA = range(SERVER_SIZE)

# The values that read as 0. They are fixed, so an observation means the same in every scenario.
# Our choice is values that are usual in the default scenario.
_BITS = 3.36e6
_CYCLES = 1e9
_LOCAL_HZ = 1e9
_POWER_W = 0.1
_SERVER_HZ = 4e9
_QUOTA = 4


def sizes(shape: tuple[int, ...]) -> dict[str, int]:
    """The length of each part, in the sorted order that Gymnasium gives a Dict."""
    users, servers, _ = shape
    return {
        "channels": math.prod(shape),
        "servers": servers * SERVER_SIZE,
        "tasks": users * TASK_SIZE,
    }


@kernel
def decades(ratio: float, unit: float) -> float:
    """log10(ratio) / unit, within the limit."""
    return min(max(simd_log(ratio) * (1 / (unit * math.log(10))), -LIMIT), LIMIT)


@entry
def observe(network: Network, channels: Array, servers: Array, tasks: Array) -> None:
    """Fill the three flat parts of one observation.

    The ratios are written first, and their logarithms are taken in loops of their own, which the
    compiler turns into vector instructions.
    """
    links = network.gain[0].size
    for index in range(len(network.users)):
        user = network.users[index]
        task = tasks[index * TASK_SIZE :]
        snr_per_gain = user.max_power_w / network.noise_w
        gains = flat(network.gain[index])
        snr = channels[index * links :]
        for link in range(links):
            snr[link] = gains[link] * snr_per_gain
        task[_TASK_BITS] = user.input_bits / _BITS
        task[_TASK_CYCLES] = user.cycles / _CYCLES
        task[_TASK_HZ] = user.local_hz / _LOCAL_HZ
        task[_TASK_WEIGHT] = 1.0  # The weight has no logarithm, and is written afterwards.
        task[_TASK_POWER] = user.max_power_w / _POWER_W
    for index in range(len(channels)):
        channels[index] = decades(channels[index], float(SNR_DECADES))
    for index in range(len(tasks)):
        tasks[index] = decades(tasks[index], 1.0)
    for index in range(len(network.users)):
        tasks[index * TASK_SIZE + _TASK_WEIGHT] = network.users[index].time_weight
    for index in range(len(network.servers)):
        server = network.servers[index]
        row = servers[index * SERVER_SIZE :]
        row[_SERVER_SPEED] = decades(server.server_hz / _SERVER_HZ, 1.0)
        row[_SERVER_QUOTA] = decades(server.quota / _QUOTA, 1.0)


def observation_of(instance: Instance) -> dict[str, Array]:
    """What `MEC-HetNet-v0` shows of an instance."""
    network = network_of(instance)
    parts = {key: np.empty(size, np.float32) for key, size in sizes(network.gain.shape).items()}
    observe(network, *parts.values())
    return parts


def instance_of(observation: Mapping[str, Any], scenario: Scenario) -> Instance:
    """The instance that an observation shows, to the precision of float32."""
    parts = {}
    for key, size in sizes(scenario.shape).items():
        parts[key] = numbers(key, observation[key], FINITE)
        if parts[key].shape != (size,):
            raise ValueError(
                f"the observation's {key} has shape {parts[key].shape}, but the scenario that "
                f"the policy was made for gives {(size,)}"
            )
    tasks = parts["tasks"].reshape(-1, TASK_SIZE).T
    servers = parts["servers"].reshape(-1, SERVER_SIZE).T
    max_power_w = np.maximum(_POWER_W * 10 ** tasks[_TASK_POWER], scenario.min_power_w)
    snr = 10 ** (SNR_DECADES * parts["channels"].reshape(scenario.shape))
    return Instance(
        gain=snr * (scenario.noise_w / max_power_w)[:, None, None],
        input_bits=_BITS * 10 ** tasks[_TASK_BITS],
        cycles=_CYCLES * 10 ** tasks[_TASK_CYCLES],
        local_hz=_LOCAL_HZ * 10 ** tasks[_TASK_HZ],
        time_weight=tasks[_TASK_WEIGHT],
        max_power_w=max_power_w,
        server_hz=_SERVER_HZ * 10 ** servers[_SERVER_SPEED],
        quota=np.rint(_QUOTA * 10 ** servers[_SERVER_QUOTA]),
        **{name: getattr(scenario, name) for name in CONSTANT_FIELDS},
    )
