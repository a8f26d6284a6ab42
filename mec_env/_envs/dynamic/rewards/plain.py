"""The plain reward: minus the overhead that accrued in a step."""

from typing import TYPE_CHECKING

import numpy as np

from mec_env._compiling import Array, entry
from mec_env._dynamic.simulation import Simulation, one_of
from mec_env._envs.dynamic.public.ledger import ACCRUED, Ledger, accrue
from mec_env._envs.dynamic.rewards.shaping import ACCOUNT

if TYPE_CHECKING:
    from mec_env._envs.dynamic.environments.episodes import Episodes


class PlainReward:
    """Keeps an account for each user of each simulation, and a last one for everyone."""

    def __init__(self, count: int, users: int) -> None:
        self.accounts = np.zeros((count, users + 1), ACCOUNT)
        self.accrued = np.zeros((count, users), ACCRUED)

    def read(self, batch: "Episodes", steps: Array) -> None:
        """Set each account's `reward`, in the simulations where `steps` is set."""
        batch.run(_reward, steps, batch.ledger, self.accrued, self.accounts)

    def begin(self, i: int) -> None:
        """Open simulation i's accounts for a new episode."""
        self.accounts["worth"][i] = 0


@entry
def _reward(
    first: int,
    stop: int,
    sims: Simulation,
    steps: Array,
    ledger: Ledger,
    accrued: Array,
    accounts: Array,
) -> None:
    users = accrued.shape[1]
    for i in range(first, stop):
        if not steps[i]:
            continue
        accrue(one_of(sims, i), ledger.bookmarks[i], ledger.closed[i], accrued[i])
        everyone = accounts[i, users]
        everyone.reward = 0.0
        for user in range(users):
            account = accounts[i, user]
            account.reward = -accrued[i, user].overhead - account.worth
            account.worth = -accrued[i, user].overhead
            everyone.reward += account.reward
