"""Continuous actions: a score for each choice and, on request, a level that caps the power."""

import math
import warnings
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_env._checks import FINITE, numbers
from mec_env._compiling import Array, entry
from mec_env._cost_model.power import CAP_RANGE_DB, cap_power
from mec_env._model.sampling import Periods, network_at

_FAR_OUTSIDE = 10.0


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
        self._rows = (*users, choices + power + len(controls))
        self.space = spaces.Box(-1, 1, (math.prod(self._rows),), np.float32)

    def checked(self, action: Any, envs: tuple[int, ...]) -> Array:
        """(environments, *users, row), clipped. `envs` is () for a single environment's action."""
        values, shape = numbers("action", action, FINITE), (*envs, *self.space.shape)
        if values.shape != shape:
            row = f"{self._choices} scores" + " and a power level" * self.power
            row += "".join(f" and a level for {name}" for name in self.controls)
            raise ValueError(
                f"action takes numbers of shape {shape}, {row} for each user who chooses, "
                f"not shape {values.shape}"
            )
        if np.abs(values).max() > _FAR_OUTSIDE:
            warnings.warn(
                "an action far outside -1 to 1 was clipped, so its highest scores may tie and the "
                "first of them wins; scale it into the box",
                stacklevel=4,
            )
        return values.clip(-1, 1).reshape(-1, *self._rows)

    def best(self, rows: Array, exists: Array | bool) -> Array:
        """The discrete action. The first of equal scores wins."""
        return np.where(exists, rows[..., : self._choices], -2).argmax(-1)

    def standing_for(self, action: Array, power_share: Array | float = 1.0) -> Array:
        """The scores that give a discrete action, under a cap of this share of the maximum."""
        rows = np.full((*np.shape(action), self._rows[-1]), -1, np.float32)
        np.put_along_axis(rows, np.asarray(action)[..., None], 1, -1)
        if self.power:
            rows[..., -1] = 1 + 20 * np.log10(power_share) / CAP_RANGE_DB
        return rows.reshape(*rows.shape[: rows.ndim - len(self._rows)], -1)


@entry
def cap_choosers(
    periods: Periods, steps: Array, users: Array, levels: Array, caps_w: Array
) -> None:
    """Cap the listed users of each environment that steps, and note the caps. -1 is nobody."""
    for i in range(len(steps)):
        network = network_at(periods, i)
        for index, user in enumerate(users[i]):
            if steps[i] and user >= 0:
                share = 10 ** ((levels[i, index] - 1) * (CAP_RANGE_DB / 20))
                caps_w[i, user] = max(share * network.users[user].max_power_w, network.min_power_w)
                cap_power(network, user, caps_w[i, user])
