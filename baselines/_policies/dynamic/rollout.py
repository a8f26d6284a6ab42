"""`rollout`, the planner: it tries a few answers on drawn futures, in which a rule plays on."""

from collections.abc import Sequence

import numpy as np

from baselines._policies.dynamic.base import Chooser, DynamicPolicy
from baselines._policies.dynamic.options import Options
from baselines._policies.dynamic.tuned import TunedPrices, tuned_prices
from mec_env._internal.environments import Episodes, Futures, Simulation, one_of
from mec_env._internal.kernels import LOCAL, NOBODY, Array, entry
from mec_env._internal.support import COUNT, POSITIVE, number, seed_of

# These are our choices.
_ANSWERS = 4
"""The most that are tried."""
_AT_ONCE = 24
"""Simulations in a round. Any number of answers shares them evenly."""
_TOO_DEAR = 1.5
"""An answer is not tried if its priced cost is over so many times the least."""
_PRICE_FUTURES = 16
"""An answer's priced cost weighs as much as so many futures."""
_PRICE_SHARE = 0.4
"""Answers differ by about this share of what their priced costs do."""
_OUTLIER = 1.5
"""No future counts for more than so many standard deviations."""
_BEHIND = 1.0
"""An answer is dropped once it is so many standard errors behind the best."""
_CHANGING_SLOTS = 2
"""After so many slots, a future's channels stay as they are. That saves time."""


class Rollout(TunedPrices):
    """It tries `rule`'s answer and `tuned`'s cheapest, each on at most so many `futures`.

    Tasks arrive there for `horizon_s`, and `rule`, by default `tuned`, decides them all.
    """

    name = "rollout"

    def __init__(
        self,
        futures: int = 64,
        horizon_s: float = 0.8,
        rule: DynamicPolicy | None = None,
        task: str | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(task)
        self.futures = number("futures", futures, COUNT)
        self.horizon_s = number("horizon_s", horizon_s, POSITIVE)
        self.rule = rule or TunedPrices()
        if isinstance(self.rule, TunedPrices):
            self.rule.task = self.task
        self.seed = seed_of(seed)

    def chooser(self, batch: Episodes, seeds: Sequence[int]) -> Chooser:
        return Planning(self, batch, seeds).choose


class Planning:
    """Chooses for a batch, one environment after another, each on the same spare simulations."""

    def __init__(self, policy: Rollout, batch: Episodes, seeds: Sequence[int]) -> None:
        self._policy = policy
        self._batch = batch
        self._options = Options(batch, tuned_prices(policy._task_in(batch.scenario)))
        self._futures = Futures(_AT_ONCE, batch.scenario)
        self._choose_now = policy.rule.chooser(batch, seeds)
        self._choose_later = policy.rule.chooser(self._futures, range(_AT_ONCE))

    def choose(self) -> None:
        self._choose_now()
        self._options.update()
        is_asking = self._batch.sims.clock["user"] != NOBODY
        for i in np.flatnonzero(is_asking).tolist():
            answers, prices = self._answers(i)
            self._batch.decisions[i, 0] = self._best_of(i, answers, prices)

    def _answers(self, i: int) -> tuple[Array, Array]:
        """The answers worth trying, and their priced costs.

        The rule's own answer comes first, and is given the least cost on the menu.
        """
        own = self._batch.decisions[i]
        menu = self._options.menu[i, 0]
        prices = self._options.priced["cost"][i]
        is_same_host = (menu["host"] == own["host"]) | (own["host"] < 0)  # It may name none.
        is_own = (menu["link"] == own["link"]) & is_same_host
        order = np.argsort(prices, kind="stable")
        is_tried = ~is_own & (prices <= _TOO_DEAR * prices.min())
        others = order[is_tried[order]][: _ANSWERS - 1]
        return np.append(own, menu[others]), np.append(prices.min(), prices[others])

    def _best_of(self, i: int, answers: Array, prices: Array) -> Array:
        """Round by round, play the answers that are left on the same new futures."""
        costs = np.zeros((0, len(answers)))
        while len(answers) > 1:
            costs = np.vstack([costs, self._play(i, answers, len(costs))])
            behind, error = _standing(costs, prices)
            if len(costs) == self._policy.futures or not error.any():
                return answers[behind.argmin()]
            stays = behind <= _BEHIND * error
            answers = answers[stays]
            prices = prices[stays]
            costs = costs[:, stays]
        return answers[0]

    def _play(self, i: int, answers: Array, played: int) -> Array:
        """(futures, answers): the cost of each answer in the next few futures."""
        futures = self._futures
        now = self._batch.sims.clock[i]
        slot_s = self._batch.scenario.dynamics["slot_s"]
        until_s = now["now_s"] + self._policy.horizon_s + slot_s
        seed = (self._policy.seed, now["slot"], now["user"], played)
        futures.branch(self._batch, i, len(answers), until_s, seed)
        futures.decisions[:, 0] = np.tile(answers, _AT_ONCE // len(answers))
        needed = (self._policy.futures - played) * len(answers)
        is_needed = np.arange(_AT_ONCE) < needed
        self._play_out(is_needed, now["slot"] + _CHANGING_SLOTS)
        load = self._options.pricing.view.estimates.gauge["offered_load"][i]
        costs = np.zeros(_AT_ONCE)
        futures.run(_sum_costs, until_s, load, costs)
        return costs[:needed].reshape(-1, len(answers))

    def _play_out(self, steps: Array, last_change: int) -> None:
        """Carry out the answers where `steps` is set, and let the rule play to the end."""
        # These three are views, which follow the simulations as they play.
        clock = self._futures.sims.clock
        frozen = clock["frozen"]
        slot = clock["slot"]
        user = clock["user"]
        self._futures.play(steps)
        while (user[steps] != NOBODY).any():
            if not self._futures.hooks:  # An extension may move the servers.
                frozen |= slot >= last_change
            self._choose_later()
            self._futures.play(steps)


def _standing(costs: Array, prices: Array) -> tuple[Array, Array]:
    """How far each answer is behind the best, and the standard error of that."""
    # Taking out each future's mean leaves what the answers did, without that future's luck.
    excess = costs - costs.mean(axis=1, keepdims=True)
    limit = _OUTLIER * excess.std()
    excess = excess.clip(-limit, limit)

    # The priced costs are a first guess, which joins the mean as if it were some more futures.
    count = len(costs) + _PRICE_FUTURES
    means = (excess.sum(axis=0) + _PRICE_FUTURES * _PRICE_SHARE * prices) / count

    best = means.argmin()
    behind = means - means[best]
    error = (excess - excess[:, [best]]).std(axis=0) / np.sqrt(count)
    return behind, error


@entry
def _sum_costs(
    first: int, stop: int, sims: Simulation, until_s: float, load: float, costs: Array
) -> None:
    """All that was paid, and a price for delaying the tasks that would come after `until_s`.

    From then on, the time of a task that was sent counts 1 + `load` times.
    """
    for i in range(first, stop):
        sim = one_of(sims, i)
        costs[i] = sim.clock.charged
        for device in sim.devices:
            costs[i] += device.paid
        for task in sim.tasks[: sim.clock.arrived]:
            late_s = task.arrival_s + task.latency_s - until_s
            if task.link > LOCAL and task.part_of == NOBODY and late_s > 0:
                costs[i] += load * sim.network.users[task.user].time_weight * late_s
