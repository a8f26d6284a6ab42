"""What the single environments have in common: seeding, resetting and stepping."""

from typing import Any, Generic, TypeVar

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from mec_env import _checks as checks
from mec_env._cost_model.network import Network
from mec_env._envs.shared.batch import ONE_STEP, row_of
from mec_env._envs.shared.core import BatchT, Core
from mec_env._envs.shared.signature import signed
from mec_env._model.instance import Instance
from mec_env._rendering.viewer import RENDER_MODES, Viewer

ObservationT = TypeVar("ObservationT")


class SingleEnv(Core[BatchT], gym.Env[ObservationT, Any], Generic[BatchT, ObservationT]):
    """A batch of one behind Gymnasium's interface."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012
    _full_info = False

    def __init__(
        self, render_mode: str | None = None, *, full_info: bool = False, **settings: object
    ) -> None:
        self._batch = self._batch_type(1, **settings)
        self._full_info = checks.flag("full_info", full_info)
        self._viewer = Viewer(render_mode, self.metadata["render_fps"])
        self.render_mode = render_mode
        self.observation_space = signed(self._batch.observation_space, self._signature())
        self.action_space = self._batch.action_space
        self._seeded_by: np.random.Generator | None = None
        """The generator from which the batch got its stream. It is None until the first reset."""
        self._shown: Network | None = None
        """What `_network_to_show` gave before the last step."""
        self._running = False

    @property
    def instance(self) -> Instance:
        """A copy of the network that is to be decided now, with its users' tasks."""
        return self._started().instance(0)

    def _started(self) -> BatchT:
        """The batch, for a question that has no answer before the first reset."""
        if self._seeded_by is None:
            raise ResetNeeded("there is no instance before reset()")
        return self._batch

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ObservationT, dict[str, Any]]:
        """Start an episode.

        Args:
            seed: It fixes this episode and all later ones. Without it, the random stream goes on.
            options: `instance` is an `Instance` to start on. A dynamic environment also takes
                `tasks`, which replace the arrivals.

        Returns:
            The first observation, and `info`.
        """
        if seed is not None:
            seed = checks.seed_of(seed)
        options = options or {}
        for name in options:
            checks.known("reset option", name, self._batch.reset_options)
        command = self._batch.take_options(0, options)
        super().reset(seed=seed)
        if self._seeded_by is not self.np_random:  # A seed replaces it, and so may the user.
            self._seeded_by = self.np_random
            self._batch.seed(0, self.np_random)
        observations = self._batch.begin(np.array([command]))
        self._running = True
        self._shown = None
        if self.render_mode == "human":
            self.render()
        return row_of(observations, 0), self._batch.info(0, self._full_info)

    def step(self, action: object) -> tuple[ObservationT, float, bool, bool, dict[str, Any]]:
        """Carry out an action. One that is refused raises `ValueError`, and changes nothing.

        Args:
            action: An element of `action_space`. A dynamic environment also takes a `Decision`.

        Returns:
            The observation, the reward, whether the episode terminated, False (only a wrapper
            truncates), and `info`.
        """
        batch = self._batch
        if not self._running:
            raise ResetNeeded("no episode is running: call reset() before step()")
        actions = batch.take(action, ONE_STEP, True)
        if self.render_mode:
            self._shown = self._network_to_show()
        observations = batch.advance(ONE_STEP, actions)
        info = batch.info(0, self._full_info)
        terminated = batch.ends_when_scored and batch.scores.scored.item()
        if terminated:
            self._running = False
        if self.render_mode == "human":
            self.render()
        return row_of(observations, 0), batch.scores.reward.item(), terminated, False, info

    def _network_to_show(self) -> Network | None:
        """A copy of the network that a step is about to replace, if the picture will need it."""
        return None

    def close(self) -> None:
        """Close the window that `render_mode="human"` opened, if there is one."""
        self._viewer.close()
