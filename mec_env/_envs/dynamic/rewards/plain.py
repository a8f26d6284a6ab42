"""The plain reward: minus the overhead that accrued in a step."""

from typing import Any

import numpy as np

from mec_env._compiling import Array, entry
from mec_env._dynamic.simulation import Simulation, one_of
from mec_env._envs.dynamic.public.ledger import ACCRUED, accrue
from mec_env._envs.dynamic.rewards.shaping import ACCOUNT


class PlainReward:
    def __init__(self, count: int, users: int) -> None:
        self.accounts = np.zeros((count, users + 1), ACCOUNT)
        self.accrued = np.zeros((count, users), ACCRUED)

    def read(self, batch: Any, steps: Array) -> None:
        batch.run(_reward, steps, batch.ledger, self.accrued, self.accounts)

    def begin(self, i: int) -> None:
        self.accounts["worth"][i] = 0


@entry
def _reward(
    first: int, stop: int, sims: Simulation, steps: Array, ledger: Any, sums: Array, accounts: Array
) -> None:
    users = sums.shape[1]
    for i in range(first, stop):
        if not steps[i]:
            continue
        accrue(one_of(sims, i), ledger.bookmarks[i], ledger.closed[i], sums[i])
        accounts[i, users].reward = 0.0
        for user in range(users):
            account = accounts[i, user]
            account.reward = -sums[i, user].overhead - account.worth
            account.worth = -sums[i, user].overhead
            accounts[i, users].reward += account.reward
