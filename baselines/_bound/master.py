"""The master problem: mix the known fillings of subchannels, and read prices off the mix."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from baselines._bound.matching import cpu_sizes
from mec_env._internal.kernels import NOBODY, Array, Network

_LOADS_A_COUNT = 16
"""For each number of seats, a server offers so many loads, evenly spaced. It is our choice."""
_FIRST_USER_PRICE = 0.7
"""A user's first price is this share of its local overhead. It is our choice: so high that few
users want a link, and the first searches are short."""


class Prices(NamedTuple):
    """Lagrange multipliers, all at least 0. Any such prices give a valid bound."""

    user: Array
    """(users,): for being served at all, which a user may be only once."""
    seat: Array
    """(servers,): for each user that a server takes."""
    load: Array
    """(servers,): for each unit of its users' `size`."""

    def toward(self, other: "Prices", share: float) -> "Prices":
        """The prices that lie this share of the way from these to the other's."""
        return Prices(
            user=self.user + share * (other.user - self.user),
            seat=self.seat + share * (other.seat - self.seat),
            load=self.load + share * (other.load - self.load),
        )


class Master:
    """A linear program whose columns are subchannels' fillings and servers' offers.

    Its rows come in five blocks:

    - For each user: it is served at most once.
    - For each server: it takes no more users than the seats that it offers.
    - For each server: their sizes add up to no more than the load that it offers.
    - For each server: it makes at most one offer.
    - For each subchannel: it has at most one filling.
    """

    def __init__(self, network: Network) -> None:
        users, servers, subchannels = network.gain.shape
        self._servers = servers
        self._first_seat_row = users
        self._first_load_row = users + servers
        self._first_offer_row = users + 2 * servers
        self._first_subchannel_row = users + 3 * servers
        self._local = network.users["local_overhead"]
        size = cpu_sizes(network)
        scale = size.max() if size.any() else 1.0
        self._size = size / scale
        self._speed = network.servers["server_hz"] / scale**2
        # For each number of users: whether a server may take so many, and their extreme loads.
        self._counts = np.arange(1, min(users, subchannels) + 1)
        self._allowed = self._counts <= network.servers["quota"][:, None]
        self._lightest = np.sort(self._size).cumsum()[: len(self._counts)]
        self._heaviest = np.sort(self._size)[::-1].cumsum()[: len(self._counts)]
        self._limits = np.zeros(self._first_subchannel_row + subchannels)
        self._limits[: self._first_seat_row] = 1
        self._limits[self._first_offer_row :] = 1
        self._fixed_costs, self._fixed = self._server_columns()
        self._columns: dict[tuple[int, bytes], tuple[float, Array]] = {}

    def _server_columns(self) -> tuple[Array, Array]:
        """What a server may offer: a number of seats and a load that they can add up to."""
        costs = []
        columns = []
        for server, index in np.argwhere(self._allowed):
            loads = np.linspace(self._lightest[index], self._heaviest[index], _LOADS_A_COUNT)
            for load in np.unique(loads):
                column = np.zeros(len(self._limits))
                column[self._first_seat_row + server] = -self._counts[index]
                column[self._first_load_row + server] = -load
                column[self._first_offer_row + server] = 1
                costs.append(load**2 / self._speed[server])
                columns.append(column)
        return np.array(costs), sparse.csc_array(np.array(columns).T)

    def add(self, subchannel: int, fillings: Array, floors: Array) -> None:
        """Add a column for each filling. It costs its upload floor, less what its users save."""
        for filling, floor in zip(fillings, floors, strict=True):
            servers = np.flatnonzero(filling != NOBODY)
            members = filling[servers]
            column = np.zeros(len(self._limits))
            column[members] = 1
            column[self._first_seat_row + servers] = 1
            column[self._first_load_row + servers] = self._size[members]
            column[self._first_subchannel_row + subchannel] = 1
            cost = floor - self._local[members].sum()
            self._columns[subchannel, filling.tobytes()] = (cost, column)

    def __len__(self) -> int:
        return len(self._columns)

    def solve(self, time_limit_s: float) -> tuple[float, Prices] | None:
        """The best mix's overhead, which no bound can pass, and its prices; None on a timeout."""
        known_costs = [cost for cost, _ in self._columns.values()]
        costs = np.concatenate([self._fixed_costs, known_costs])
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
        prices = Prices(
            user=duals[: self._first_seat_row],
            seat=duals[self._first_seat_row : self._first_load_row],
            load=duals[self._first_load_row : self._first_offer_row],
        )
        return self._local.sum() + unit * result.fun, prices

    def first_prices(self) -> Prices:
        return Prices(
            user=_FIRST_USER_PRICE * self._local,
            seat=np.zeros(self._servers),
            load=np.zeros(self._servers),
        )

    def prizes(self, prices: Prices) -> Array:
        """(users, servers): what placing a user there earns, before its upload."""
        saving = self._local - prices.user
        return saving[:, None] - prices.seat - np.outer(self._size, prices.load)

    def bound(self, prices: Prices, subchannel_floors: float) -> float:
        """The Lagrangian bound, from the sum of `price`'s floors. It owes nothing to HiGHS."""
        speed = self._speed[:, None]
        seat = prices.seat[:, None]
        per_load = prices.load[:, None]
        # For each server and number of seats, a parabola in the load is least at its vertex.
        load = np.clip(per_load * speed / 2, self._lightest, self._heaviest)
        offers = load**2 / speed - per_load * load - seat * self._counts
        server_floors = offers.min(axis=1, where=self._allowed, initial=0).sum()
        return float(self._local.sum() - prices.user.sum() + server_floors + subchannel_floors)
