"""The master problem: mix the known fillings of subchannels, and read prices off the mix."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from baselines._bound.matching import cpu_sizes
from mec_env._internal.kernels import NOBODY, Array, Network

_LOADS_A_COUNT = 16


class Prices(NamedTuple):
    """Lagrange multipliers, all at least 0. Any such prices give a valid bound."""

    user: Array
    """(users,): for being served at all, which a user may be only once."""
    seat: Array
    """(servers,): for each user that a server takes."""
    load: Array
    """(servers,): for each unit of its users' `size`."""

    def toward(self, other: "Prices", share: float) -> "Prices":
        return Prices._make(a + share * (b - a) for a, b in zip(self, other, strict=True))


class Master:
    """Rows: users, servers' seats, servers' loads, one choice a server, one a subchannel."""

    def __init__(self, network: Network) -> None:
        users, servers, subchannels = self._shape = network.gain.shape
        self._local = network.users["local_overhead"]
        size = cpu_sizes(network)
        scale = size.max() or 1.0
        self._size = size / scale
        self._speed = network.servers["server_hz"] / scale**2
        self._counts = np.arange(1, min(users, subchannels) + 1)
        self._allowed = self._counts <= network.servers["quota"][:, None]
        self._lightest = np.sort(self._size).cumsum()[: len(self._counts)]
        self._heaviest = np.sort(self._size)[::-1].cumsum()[: len(self._counts)]
        self._limits = np.zeros(users + 3 * servers + subchannels)
        self._limits[:users] = self._limits[users + 2 * servers :] = 1
        self._fixed_costs, self._fixed = self._server_columns()
        self._columns: dict[tuple[int, bytes], tuple[float, Array]] = {}

    def _server_columns(self) -> tuple[Array, Array]:
        """What a server may offer: a number of seats and a load that they can add up to."""
        users, servers, _ = self._shape
        costs = []
        columns = []
        for server, index in np.argwhere(self._allowed):
            loads = np.linspace(self._lightest[index], self._heaviest[index], _LOADS_A_COUNT)
            for load in np.unique(loads):
                column = np.zeros(len(self._limits))
                column[users + server : users + 3 * servers : servers] = -1 - index, -load, 1
                costs.append(load**2 / self._speed[server])
                columns.append(column)
        return np.array(costs), sparse.csc_array(np.array(columns).T)

    def add(self, subchannel: int, fillings: Array, floors: Array) -> None:
        users, servers, _ = self._shape
        for filling, floor in zip(fillings, floors, strict=True):
            filled = np.flatnonzero(filling != NOBODY)
            members = filling[filled]
            column = np.zeros(len(self._limits))
            column[members] = column[users + filled] = column[users + 3 * servers + subchannel] = 1
            column[users + servers + filled] = self._size[members]
            self._columns[subchannel, filling.tobytes()] = (
                floor - self._local[members].sum(),
                column,
            )

    def __len__(self) -> int:
        return len(self._columns)

    def solve(self, time_limit_s: float) -> tuple[float, Prices] | None:
        """The best mix's overhead, which no bound can pass, and its prices; None on a timeout."""
        users, servers, _ = self._shape
        costs = np.array([*self._fixed_costs, *(cost for cost, _ in self._columns.values())])
        known = np.array([column for _, column in self._columns.values()])
        known = sparse.csc_array(known.reshape(-1, len(self._limits)).T)
        unit = self._local.mean()
        result = linprog(
            costs / unit,
            sparse.hstack([self._fixed, known]),
            self._limits,
            options={"presolve": False, "time_limit": max(time_limit_s, 0)},
        )
        if not result.success:
            return None
        duals = np.maximum(-unit * result.ineqlin.marginals, 0)
        prices = Prices._make(np.split(duals, users + servers * np.arange(3))[:3])
        return self._local.sum() + unit * result.fun, prices

    def first_prices(self) -> Prices:
        """High enough that few users want a link, so that the first searches are short."""
        return Prices(0.7 * self._local, *np.zeros((2, self._shape[1])))

    def prizes(self, prices: Prices) -> Array:
        """(users, servers): what placing a user there earns, before its upload."""
        return (
            (self._local - prices.user)[:, None] - prices.seat - np.outer(self._size, prices.load)
        )

    def bound(self, prices: Prices, subchannel_floors: float) -> float:
        """The Lagrangian bound, from the sum of `price`'s floors. It owes nothing to HiGHS."""
        speed = self._speed[:, None]
        seat = prices.seat[:, None]
        per_load = prices.load[:, None]
        load = np.clip(per_load * speed / 2, self._lightest, self._heaviest)
        offers = load**2 / speed - per_load * load - seat * self._counts
        servers = offers.min(axis=1, where=self._allowed, initial=0).sum()
        return float(self._local.sum() - prices.user.sum() + servers + subchannel_floors)
