"""Drawing instances. `Scenario.sample` and every environment use these kernels."""

import math
from typing import NamedTuple

import numpy as np

from mec_env._compiling import Array, Index, entry, flat, inlined, kernel, simd_log
from mec_env._compiling.random_stream import below, fill_exponential, normal, uniform
from mec_env._cost_model.network import CONSTANT_FIELDS, CONSTANTS, SERVER, USER, Network
from mec_env._cost_model.overhead import prepare
from mec_env._maps.placement import Map, own_values, place_servers, place_users
from mec_env._model.distributions import KINDS
from mec_env._model.instance import Instance, network_of
from mec_env._model.path_loss import tabled_loss_db
from mec_env._model.pool import unpack
from mec_env._model.tasks import UP_TO

EACH, CHOICE, UNIFORM = (KINDS.index(kind) for kind in ("each", "choice", "uniform"))
# Rows of the table. Numba would compile `draw_value` once for each if they were Python integers.
_INPUT_BITS, _CYCLES, _LOCAL_HZ, _TIME_WEIGHT, _MAX_POWER_W, _SERVER_HZ, _QUOTA = np.arange(7)


class Recipe(NamedTuple):
    """A scenario, as kernels see it."""

    map: Map
    distributions: Array
    """A row for each of USER_FIELDS + SERVER_FIELDS: its kind, its count of values, the values."""
    min_distance_m: float
    path_loss_db: float
    path_loss_slope_db: float
    shadowing_db: float
    rayleigh: bool
    constants: tuple[float, ...]
    """The values of CONSTANT_FIELDS."""
    tasks: Array = np.zeros((0, 2))
    """Rows to draw whole, as `Trace.for_drawing` has them; none if sizes are drawn apart."""
    pool: Array = np.zeros((0, 0))
    """Whole instances to draw in place of all the above, as `pool.rows_of` lays them out."""
    knots: Array = np.zeros((0, 3))
    """A path loss of one's own. The two numbers above are then 0 and 1, and so give decades."""


class Periods(NamedTuple):
    """A batch of networks, each with its own random stream. The first axis is the batch."""

    gain: Array
    users: Array
    servers: Array
    constants: Array
    stream: Array
    mean_gain: Array
    """(batch, users * servers): scratch."""


def new_periods(shape: tuple[int, ...], count: int) -> Periods:
    return Periods(
        np.zeros((count, *shape)),
        np.zeros((count, shape[0]), USER),
        np.zeros((count, shape[1]), SERVER),
        np.zeros(count, CONSTANTS),
        np.zeros((count, 4), np.uint64),
        np.zeros((count, shape[0] * shape[1])),
    )


def copy_of(periods: Periods, i: int) -> Network:
    """A copy of one period."""
    *constants, interference = periods.constants[i].item()
    arrays = (periods.gain[i].copy(), periods.users[i].copy(), periods.servers[i].copy())
    return Network._make((*arrays, *constants, bool(interference)))


def set_instance(periods: Periods, i: int, instance: Instance) -> None:
    network = network_of(instance)
    if network.gain.shape != periods.gain.shape[1:]:
        raise ValueError(
            f"the instance has (users, servers, subchannels) = {network.gain.shape}, "
            f"but the environment has {periods.gain.shape[1:]}"
        )
    periods.gain[i], periods.users[i], periods.servers[i] = network[:3]
    periods.constants[i] = tuple(getattr(network, name) for name in CONSTANT_FIELDS)


@inlined
def network_at(periods: Periods, i: int) -> Network:
    constants = periods.constants[i]
    return Network(
        periods.gain[i],
        periods.users[i],
        periods.servers[i],
        constants.bandwidth_hz,
        constants.noise_w,
        constants.min_power_w,
        constants.amplifier_efficiency,
        constants.kappa,
        constants.interference != 0,
    )


@entry
def draw_period(recipe: Recipe, periods: Periods, i: int, new_servers: bool) -> None:
    """Draw period `i` anew: users, tasks and channels, and first the servers if asked."""
    constants = periods.constants[i]
    if len(recipe.pool):
        row = recipe.pool[below(periods.stream[i], len(recipe.pool))]
        unpack(row, periods.gain[i], periods.users[i], periods.servers[i], constants)
        prepare(network_at(periods, i))
        return
    (
        constants.bandwidth_hz,
        constants.noise_w,
        constants.min_power_w,
        constants.amplifier_efficiency,
        constants.kappa,
        constants.interference,
    ) = recipe.constants
    network, stream = network_at(periods, i), periods.stream[i]
    if new_servers:
        place_servers(recipe.map, network, stream)
        _draw_servers(recipe, network, stream)
    place_users(recipe.map, network, stream)
    _draw_tasks(recipe, network, stream)
    draw_mean_gains(recipe, network, periods.mean_gain[i, :0], stream, periods.mean_gain[i])
    _fade(recipe, flat(network.gain), stream, periods.mean_gain[i])
    prepare(network)


@kernel
def draw_value(table: Array, row: Index, owner: int, stream: Array) -> float:
    kind, count = table[row, 0], int(table[row, 1])
    if kind == EACH:
        return table[row, 2 + owner]
    if kind == CHOICE:
        return table[row, 2 + (below(stream, count) if count > 1 else 0)]
    return table[row, 2] + (table[row, 3] - table[row, 2]) * uniform(stream)


@kernel
def _draw_servers(recipe: Recipe, network: Network, stream: Array) -> None:
    table = recipe.distributions
    has_own_hz, has_own_quota = own_values(recipe.map)
    for index in range(len(network.servers)):
        server = network.servers[index]
        if not has_own_hz:
            server.server_hz = draw_value(table, _SERVER_HZ, index, stream)
        if has_own_quota:
            continue
        if table[_QUOTA, 0] == UNIFORM:  # Over whole numbers, both ends included.
            low, high = int(table[_QUOTA, 2]), int(table[_QUOTA, 3])
            server.quota = low + below(stream, high - low + 1)
        else:
            server.quota = int(draw_value(table, _QUOTA, index, stream))


@kernel
def draw_task(recipe: Recipe, user: int, stream: Array) -> tuple[float, float, int]:
    """`input_bits`, `cycles`, and their row of the recipe's tasks or -1."""
    if len(recipe.tasks):
        row = _weighted_row(recipe.tasks, uniform(stream))
        return recipe.tasks[row, 0], recipe.tasks[row, 1], row
    input_bits = draw_value(recipe.distributions, _INPUT_BITS, user, stream)
    return input_bits, draw_value(recipe.distributions, _CYCLES, user, stream), -1


@kernel
def _weighted_row(tasks: Array, chance: float) -> int:
    if tasks.shape[1] == 2 or tasks[len(tasks) - 1, UP_TO] == 0:
        return int(chance * len(tasks))
    low, high = 0, len(tasks) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if tasks[middle, UP_TO] > chance else (middle + 1, high)
    return low


@kernel
def _draw_tasks(recipe: Recipe, network: Network, stream: Array) -> None:
    table = recipe.distributions
    for index in range(len(network.users)):
        user = network.users[index]
        user.input_bits, user.cycles, _ = draw_task(recipe, index, stream)
        user.local_hz = draw_value(table, _LOCAL_HZ, index, stream)
        user.time_weight = draw_value(table, _TIME_WEIGHT, index, stream)
        user.max_power_w = draw_value(table, _MAX_POWER_W, index, stream)


@kernel
def draw_mean_gains(
    recipe: Recipe, network: Network, heights_m: Array, stream: Array, means: Array
) -> None:
    """Path loss and shadowing for each user and server, in short loops that vectorise.

    `heights_m` has the servers', or is empty if they stand on the ground.
    """
    servers = len(network.servers)
    for user in range(len(network.users)):
        for server in range(servers):
            east_m = network.users[user].x_m - network.servers[server].x_m
            north_m = network.users[user].y_m - network.servers[server].y_m
            up_m = heights_m[server] if len(heights_m) else 0.0
            square_m = max(east_m**2 + north_m**2 + up_m**2, recipe.min_distance_m**2)
            means[np.uint64(user * servers + server)] = square_m
    nepers_per_db = math.log(10) / 10
    for pair in range(len(means)):
        decades_of_km = simd_log(1e-6 * means[pair]) * (0.5 / math.log(10))
        means[pair] = recipe.path_loss_db + recipe.path_loss_slope_db * decades_of_km
    for pair in range(len(means) if len(recipe.knots) else 0):
        means[pair] = tabled_loss_db(recipe.knots, means[pair])
    for pair in range(len(means) if recipe.shadowing_db > 0 else 0):
        means[pair] += recipe.shadowing_db * normal(stream)
    for pair in range(len(means)):
        means[pair] = math.exp(-nepers_per_db * means[pair])


@kernel
def _fade(recipe: Recipe, gains: Array, stream: Array, means: Array) -> None:
    """Rayleigh fading is an exponential factor of mean 1 on each subchannel's power gain."""
    if recipe.rayleigh:
        fill_exponential(stream, gains)
    else:
        for link in range(len(gains)):
            gains[link] = 1.0
    subchannels = len(gains) // len(means)
    for subchannel in range(subchannels):
        for pair in range(len(means)):
            gains[np.uint64(pair * subchannels + subchannel)] *= means[pair]
