"""One offloading period."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._cost_model.network import (
    CONSTANT_FIELDS,
    SERVER,
    SERVER_FIELDS,
    USER,
    USER_FIELDS,
    Network,
)
from mec_env._cost_model.overhead import prepare
from mec_env._files.formats import write_arrays
from mec_env._files.instances import read_instance
from mec_env._files.text import PathLike
from mec_env._model.gains import checked_gain, warn_of_impossible_gains


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Instance:
    """Who has which task, and how well each server hears each user. Immutable.

    Takes keywords. Only `gain` is required; the others default to the paper's values. Lists are
    accepted, and one number stands for every user or server.
    """

    gain: Array
    """(users, servers, subchannels): linear channel gains. 0 is a link that carries nothing."""
    input_bits: Array
    """(users,): the size of each task's input."""
    cycles: Array
    """(users,): the CPU cycles that each task needs."""
    local_hz: Array
    """(users,): each user's own CPU speed."""
    time_weight: Array
    """(users,): the weight of latency in the overhead, from 0 to 1. Energy has the rest."""
    max_power_w: Array
    """(users,): the most that each user can transmit."""
    server_hz: Array
    """(servers,): each server's CPU speed."""
    quota: Array
    """(servers,) integers: how many users each server admits. By default, the subchannel count."""
    bandwidth_hz: float
    """The width of one subchannel."""
    noise_w: float
    """The noise power in one subchannel."""
    min_power_w: float
    """The least power of a user who offloads."""
    amplifier_efficiency: float
    """Transmitted power over power drawn."""
    kappa: float
    """A local cycle takes kappa * local_hz ** 2 joules."""
    interference: bool
    """Whether cells that share a subchannel hear each other."""
    user_xy_m: Array | None
    """(users, 2), optional: positions, which only pictures use."""
    server_xy_m: Array | None
    """(servers, 2), optional."""

    if TYPE_CHECKING:
        _network: Network

    def __init__(self, *, gain: Any, **values: Any) -> None:
        checks.known_keywords("instance field", values, [field.name for field in fields(self)])
        self._adopt(_checked_network(gain, **values))
        warn_of_impossible_gains(self.gain, self.noise_w, "gain")

    @classmethod
    def _of(cls, network: Network) -> "Instance":
        """Wrap a prepared network that nothing else will write to, without checks."""
        instance = object.__new__(cls)
        instance._adopt(network)
        return instance

    def _adopt(self, network: Network) -> None:
        gain, users, servers = (_read_only(array.view()) for array in network[:3])
        vars(self).update(
            {name: users[name] for name in USER_FIELDS},
            **{name: servers[name] for name in SERVER_FIELDS},
            **{name: getattr(network, name) for name in CONSTANT_FIELDS},
            gain=gain,
            user_xy_m=_positions(users),
            server_xy_m=_positions(servers),
            _network=network,
        )

    @property
    def num_users(self) -> int:
        return self.gain.shape[0]

    @property
    def num_servers(self) -> int:
        return self.gain.shape[1]

    @property
    def num_subchannels(self) -> int:
        return self.gain.shape[2]

    @property
    def local_overhead(self) -> Array:
        """(users,): what each user pays if it computes locally."""
        return _read_only(self._network.users["local_overhead"])

    def to_dict(self) -> dict[str, Any]:
        """The keywords that make this instance again."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def save(self, path: PathLike) -> None:
        """Write a NumPy `.npz` file, without pickle."""
        write_arrays(path, "instance", self.to_dict())

    @classmethod
    def load(cls, path: PathLike) -> "Instance":
        """Read what `save` wrote, a `.npy` of gains, or an `.npz` or `.mat` of named fields."""
        arrays = read_instance(path, [field.name for field in fields(cls)])
        try:
            instance = cls._of(_checked_network(**arrays))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        warn_of_impossible_gains(instance.gain, instance.noise_w, f"{path}: gain")
        return instance

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        names = [field.name for field in fields(self)]
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash((self.gain.shape, float(self.gain.sum())))

    def __getstate__(self) -> dict[str, Any]:
        return self.to_dict()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._adopt(_checked_network(**state))

    def __repr__(self) -> str:
        return "Instance({} users, {} servers, {} subchannels)".format(*self.gain.shape)


_DEFAULTS: dict[str, Any] = {
    "input_bits": 3.36e6,
    "cycles": 1e9,
    "local_hz": 0.8e9,
    "time_weight": 0.5,
    "max_power_w": 0.1,
    "server_hz": 4e9,
    "bandwidth_hz": 5e6,
    "noise_w": 1e-13,
    "min_power_w": 1e-6,
    "amplifier_efficiency": 1.0,
    "kappa": 5e-27,
    "interference": True,
}


def network_of(instance: Instance) -> Network:
    """The instance as kernels take it. They must not write to it."""
    if not isinstance(instance, Instance):
        raise TypeError(
            f"expected an Instance, not {type(instance).__name__}; take one from "
            "Scenario.sample(seed) or env.unwrapped.instance"
        )
    return instance._network


def _checked_network(gain: Any, **given: Any) -> Network:
    gain, values = checked_gain(gain), _DEFAULTS | given
    if values.get("quota") is None:
        values["quota"] = gain.shape[2]
    users = _records("user", np.zeros(gain.shape[0], USER), USER_FIELDS, values)
    servers = _records("server", np.zeros(gain.shape[1], SERVER), SERVER_FIELDS, values)
    constants = {
        name: (checks.flag if name == "interference" else checks.number)(name, values[name])
        for name in CONSTANT_FIELDS
    }
    network = Network(gain, users, servers, **constants)
    checks.check_powers(network.min_power_w, users["max_power_w"].min())
    prepare(network)
    checks.numbers("the local overhead", users["local_overhead"], checks.POSITIVE)
    return network


def _records(kind: str, records: Array, names: tuple[str, ...], values: dict[str, Any]) -> Array:
    count = len(records)
    for name in names:
        column = checks.numbers(name, values[name])
        if column.shape not in ((), (count,)):
            raise ValueError(
                f"{name} takes one number or one for each of the {count} {kind}s, "
                f"not shape {column.shape}"
            )
        records[name] = column
    name = f"{kind}_xy_m"
    if values.get(name) is None:
        records["x_m"] = records["y_m"] = np.nan
    else:
        positions = checks.numbers(name, values[name], checks.FINITE)
        if positions.shape != (count, 2):
            raise ValueError(f"{name} takes shape {(count, 2)}, not {positions.shape}")
        records["x_m"], records["y_m"] = positions.T
    return records


def _positions(records: Array) -> Array | None:
    if np.isnan(records["x_m"][0]):
        return None
    return _read_only(np.array([records["x_m"], records["y_m"]]).T)


def _read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


def with_max_power(network: Network, max_power_w: Array) -> Network:
    """A copy, whose users have these maximum powers."""
    network = network._replace(users=network.users.copy())
    network.users["max_power_w"] = max_power_w
    prepare(network)
    return network
