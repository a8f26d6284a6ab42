"""A pool of given instances, laid out so that a kernel can draw one."""

import os
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mec_env._compiling import Array, flat, kernel
from mec_env._cost_model.network import CONSTANT_FIELDS, SERVER_FIELDS, USER_FIELDS, Record
from mec_env._files.instances import instance_files
from mec_env._files.text import PathLike
from mec_env._model.instance import Instance, network_of

_USER = (*USER_FIELDS, "x_m", "y_m")
_SERVER = (*SERVER_FIELDS, "x_m", "y_m")
_USER_SIZE = len(_USER)
_SERVER_SIZE = len(_SERVER)
_CONSTANTS_SIZE = len(CONSTANT_FIELDS)
SHARED = tuple(name for name in CONSTANT_FIELDS if name != "noise_w")
"""No observation shows these, so a pool has one value of each. Noise shows in the SNR."""


def load_instances(path: PathLike, most: int | None = None) -> dict[str, Instance]:
    """The instance in a file or those in a folder, in natural order, under their files' names."""
    return {file.name: Instance.load(file) for file in instance_files(path)[:most]}


def checked_pool(given: Any) -> list[Instance]:
    if isinstance(given, str | os.PathLike):
        given = load_instances(given)
    if isinstance(given, Instance):
        given = [given]
    named = {}
    if isinstance(given, Mapping):
        named = dict(given.items())
    elif isinstance(given, Iterable):
        named = dict(enumerate(given))
    if not named or not all(isinstance(item, Instance) for item in named.values()):
        raise ValueError(
            "instances takes a list of Instance objects, or the path of a file or folder of them, "
            f"not {reprlib.repr(given)}"
        )
    first, *others = named
    wanted = _shared(named[first])
    for name in others:
        for field, value in _shared(named[name]).items():
            if value != wanted[field]:
                raise ValueError(
                    f"the instances of a pool share their {field}, but instance {first} has "
                    f"{wanted[field]} and instance {name} has {value}"
                )
    return list(named.values())


def _shared(instance: Instance) -> dict[str, Any]:
    constants = {name: getattr(instance, name) for name in SHARED}
    return {"(users, servers, subchannels)": instance.gain.shape, **constants}


def rows_of(instances: list[Instance]) -> Array:
    """A row for each: its constants, users, servers and gains. It is one plain array, because
    every array that an entry is given adds to the cost of every step."""
    rows = []
    for network in map(network_of, instances):
        users = np.column_stack([network.users[name] for name in _USER])
        servers = np.column_stack([network.servers[name] for name in _SERVER])
        constants = [getattr(network, name) for name in CONSTANT_FIELDS]
        rows.append(np.concatenate([constants, users, servers, network.gain], axis=None))
    return np.array(rows)


@kernel
def unpack(row: Array, gain: Array, users: Array, servers: Array, constants: Record) -> None:
    """Undo `rows_of` for one instance."""
    constants.bandwidth_hz = row[0]
    constants.noise_w = row[1]
    constants.min_power_w = row[2]
    constants.amplifier_efficiency = row[3]
    constants.kappa = row[4]
    constants.interference = row[5]
    at = _CONSTANTS_SIZE
    for index in range(len(users)):
        user = users[index]
        user.input_bits = row[at]
        user.cycles = row[at + 1]
        user.local_hz = row[at + 2]
        user.time_weight = row[at + 3]
        user.max_power_w = row[at + 4]
        user.x_m, user.y_m = row[at + 5], row[at + 6]
        at += _USER_SIZE
    for index in range(len(servers)):
        server = servers[index]
        server.server_hz = row[at]
        server.quota = int(row[at + 1])
        server.x_m, server.y_m = row[at + 2], row[at + 3]
        at += _SERVER_SIZE
    gains = flat(gain)
    for link in range(len(gains)):
        gains[link] = row[at + link]
