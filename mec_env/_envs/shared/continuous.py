"""Continuous actions: a score for each choice and, on request, a level that caps the power."""

import math
import warnings
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env._checks import FINITE, numbers
from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.network import NOBODY
from mec_env._cost_model.power import CAP_RANGE_DB, cap_power
from mec_env._model.sampling import Periods, network_at

_FAR_OUTSIDE = 10.0
"""Our choice: exploration noise leaves the box by far less, so this means a wrong scale."""
_BELOW_EVERY_SCORE = -2
"""Scores are clipped to -1 to 1, so a choice with this score never wins."""


class Continuous:
    """A flat box from -1 to 1, with a row for each user who chooses: scores, and then levels."""

    controls: tuple[str, ...] = ()

    def __init__(
        self, users: tuple[int, ...], choices: int, power: bool, controls: tuple[str, ...] = ()
    ) -> None:
        """`users` is the shape of the discrete action."""
        self.power = power
        self.controls = controls
        self._choices = choices
        levels = len(controls) + (1 if power else 0)
        self._rows = (*users, choices + levels)
        self.space = spaces.Box(-1, 1, (math.prod(self._rows),), np.float32)

    def checked(self, action: Any, envs: tuple[int, ...]) -> Array:
        """(environments, *users, row), clipped. `envs` is () for a single environment's action."""
        values = numbers("action", action, FINITE)
        shape = (*envs, *self.space.shape)
        if values.shape != shape:
            raise ValueError(
                f"action takes numbers of shape {shape}, {self._row_in_words()} for each user who "
                f"chooses, not shape {values.shape}"
            )
        if np.abs(values).max() > _FAR_OUTSIDE:
            warnings.warn(
                "an action far outside -1 to 1 was clipped, so its highest scores may tie and the "
                "first of them wins; scale it into the box",
                stacklevel=4,
            )
        return values.clip(-1, 1).reshape(-1, *self._rows)

    def _row_in_words(self) -> str:
        parts = [f"{self._choices} scores"]
        if self.power:
            parts.append("a power level")
        parts += [f"a level for {name}" for name in self.controls]
        return " and ".join(parts)

    def best(self, rows: Array, exists: Array | bool) -> Array:
        """The discrete action: the best choice that exists. The first of equal scores wins."""
        return np.where(exists, rows[..., : self._choices], _BELOW_EVERY_SCORE).argmax(-1)

    def standing_for(self, action: Array, power_share: Array | float = 1.0) -> Array:
        """The scores that give a discrete action, under a cap of this share of the maximum."""
        rows = np.full((*np.shape(action), self._rows[-1]), -1, np.float32)
        np.put_along_axis(rows, np.asarray(action)[..., None], values=1, axis=-1)
        if self.power:  # The inverse of `power_share_of`.
            rows[..., -1] = 1 + 20 * np.log10(power_share) / CAP_RANGE_DB
        envs = rows.shape[: rows.ndim - len(self._rows)]
        return rows.reshape(*envs, -1)


@kernel
def power_share_of(level: float, range_db: float) -> float:
    """The share of full power that a level stands for: 1 is all of it, and -1 is `range_db` less.

    The levels span 2, and a factor of ten is 10 dB, which makes the 20.
    """
    return 10 ** ((level - 1) * (range_db / 20))


@entry
def cap_choosers(
    periods: Periods, steps: Array, users: Array, levels: Array, caps_w: Array
) -> None:
    """Cap the power of the listed users in each environment that steps, and note the caps."""
    for i in range(len(steps)):
        network = network_at(periods, i)
        for index, user in enumerate(users[i]):
            if steps[i] and user != NOBODY:
                share = power_share_of(levels[i, index], CAP_RANGE_DB)
                caps_w[i, user] = max(share * network.users[user].max_power_w, network.min_power_w)
                cap_power(network, user, caps_w[i, user])
