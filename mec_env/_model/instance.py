"""One offloading period."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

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
from mec_env._settings.value_types import Flag, Number


class InstanceKeywords(TypedDict, total=False):
    """The optional keywords of an `Instance`, which explains them."""

    input_bits: ArrayLike
    cycles: ArrayLike
    local_hz: ArrayLike
    time_weight: ArrayLike
    max_power_w: ArrayLike
    server_hz: ArrayLike
    quota: ArrayLike | None
    bandwidth_hz: Number
    noise_w: Number
    min_power_w: Number
    amplifier_efficiency: Number
    kappa: Number
    interference: Flag
    user_xy_m: ArrayLike | None
    server_xy_m: ArrayLike | None


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Instance:
    """One static problem: who has which task, and how well each server hears each user.

    `Scenario.sample` draws one. To make your own, give its attributes as keywords. Only `gain` is
    required, and the others default to the paper's values. Lists are accepted, and one number
    stands for every user or server. An instance never changes.

    Attributes:
        gain: (users, servers, subchannels). The linear channel gains. A link with 0 carries
            nothing.
        input_bits: (users,). The size of each task's input, in bits.
        cycles: (users,). The CPU cycles that each task needs.
        local_hz: (users,). The speed of each user's own CPU, in cycles a second.
        time_weight: (users,). The weight of latency in the overhead, from 0 to 1. Energy has the
            rest.
        max_power_w: (users,). The most that each user can transmit, in watts.
        server_hz: (servers,). The speed of each server's CPU, in cycles a second.
        quota: (servers,) int. How many users each server admits. By default it is the number of
            subchannels.
        bandwidth_hz: The width of one subchannel, in Hz.
        noise_w: The noise power in one subchannel, in watts.
        min_power_w: The least power of a user who offloads, in watts.
        amplifier_efficiency: The transmitted power over the power drawn.
        kappa: A local cycle takes `kappa * local_hz ** 2` joules.
        interference: Whether cells that share a subchannel hear each other.
        user_xy_m: (users, 2), or None. The users' positions in metres, which only pictures use.
        server_xy_m: (servers, 2), or None. The servers' positions, likewise.

    Example:
        Here two users share one server, which has one subchannel.

        >>> from mec_env import Instance
        >>> instance = Instance(gain=[[[1e-9]], [[1e-11]]], local_hz=1e9, cycles=[1e9, 2e9])
        >>> instance.local_overhead.round(2).tolist()
        [3.0, 6.0]
    """

    gain: Array
    input_bits: Array
    cycles: Array
    local_hz: Array
    time_weight: Array
    max_power_w: Array
    server_hz: Array
    quota: Array
    bandwidth_hz: float
    noise_w: float
    min_power_w: float
    amplifier_efficiency: float
    kappa: float
    interference: bool
    user_xy_m: Array | None
    server_xy_m: Array | None

    if TYPE_CHECKING:
        _network: Network

    def __init__(self, *, gain: ArrayLike, **values: Unpack[InstanceKeywords]) -> None:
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
        """How many users there are, each with one task."""
        return self.gain.shape[0]

    @property
    def num_servers(self) -> int:
        """How many servers there are."""
        return self.gain.shape[1]

    @property
    def num_subchannels(self) -> int:
        """How many subchannels there are, which every server's cell reuses."""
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
"""Those of a `Scenario`. It draws `local_hz` from three speeds, of which this is the middle one."""


def network_of(instance: Instance) -> Network:
    """The instance as kernels take it. They must not write to it."""
    if not isinstance(instance, Instance):
        raise TypeError(
            f"expected an Instance, not {type(instance).__name__}; take one from "
            "Scenario.sample(seed) or env.unwrapped.instance"
        )
    return instance._network


def _checked_network(gain: Any, **given: Any) -> Network:
    gain = checked_gain(gain)
    values = _DEFAULTS | given
    if values.get("quota") is None:
        values["quota"] = gain.shape[2]
    users = _records("user", np.zeros(gain.shape[0], USER), USER_FIELDS, values)
    servers = _records("server", np.zeros(gain.shape[1], SERVER), SERVER_FIELDS, values)
    constants: dict[str, Any] = {}
    for name in CONSTANT_FIELDS:
        check = checks.flag if name == "interference" else checks.number
        constants[name] = check(name, values[name])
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
