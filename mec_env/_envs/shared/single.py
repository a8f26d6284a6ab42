"""What the single environments have in common: seeding, resetting and rendering."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from mec_env import _checks as checks
from mec_env._compiling import Array
from mec_env._cost_model.network import Network
from mec_env._envs.shared.batch import ONE_STEP, Batch, row_of
from mec_env._envs.shared.signature import Signature, signature_of, signed
from mec_env._envs.shared.unchanging import Unchanging
from mec_env._model.instance import Instance
from mec_env._model.sampling import copy_of
from mec_env._model.scenario import Scenario
from mec_env._rendering.viewer import RENDER_MODES, Viewer


class SingleEnv(Unchanging, gym.Env[Any, Any]):
    """A batch of one behind Gymnasium's interface."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012
    _full_info = False

    def __init__(self, batch: Batch, render_mode: str | None, full_info: bool) -> None:
        self._batch, self._full_info = batch, checks.flag("full_info", full_info)
        self._viewer = Viewer(render_mode, self.metadata["render_fps"])
        self.render_mode = render_mode
        self.observation_space = signed(batch.observation_space, self._signature())
        self.action_space = batch.action_space
        self._seeded_by: np.random.Generator | None = None
        self._shown: Network | None = None
        self._running = False

    def _signature(self) -> Signature:
        return signature_of(self._batch)

    @property
    def scenario(self) -> Scenario:
        return self._batch.scenario

    @property
    def instance(self) -> Instance:
        """The period to be decided."""
        return self._started().instance(0)

    def _started(self) -> Any:
        if self._seeded_by is None:
            raise ResetNeeded("there is no instance before reset()")
        return self._batch

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        seed = None if seed is None else checks.seed_of(seed)
        for name in options or {}:
            checks.known("reset option", name, self._batch.reset_options)
        command = self._batch.take_options(0, options or {})
        super().reset(seed=seed)
        if self._seeded_by is not self.np_random:
            self._seeded_by = self.np_random
            self._batch.seed(0, self.np_random)
        observations = self._batch.begin(np.array([command]))
        self._running, self._shown = True, None
        if self.render_mode == "human":
            self.render()
        return row_of(observations, 0), self._batch.info(0, self._full_info)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        batch = self._batch
        if not self._running:
            raise ResetNeeded("no episode is running: call reset() before step()")
        actions = batch.take(action, ONE_STEP, True)
        if self.render_mode:  # The step may replace the period that the picture will show.
            self._shown = copy_of(batch.periods, 0)
        observations = batch.advance(ONE_STEP, actions)
        info = batch.info(0, self._full_info)
        terminated = batch.ends_when_scored and batch.scores.scored.item()
        if terminated:
            self._running = False
        if self.render_mode == "human":
            self.render()
        return row_of(observations, 0), batch.scores.reward.item(), terminated, False, info

    def render(self) -> Any:
        """Show the choices of the last step; after a reset, the instance with everyone local."""
        if self._shown is None:
            return self._viewer.show((self.instance, np.zeros(self.scenario.num_users, int)))
        return self._viewer.show((Instance._of(self._shown), self._batch.plans.link[0]))

    def close(self) -> None:
        self._viewer.close()


class TurnTakingEnv(SingleEnv):
    """An environment in which a step is one user's choice among ranked links."""

    _batch: Any

    @property
    def user(self) -> int:
        """Who chooses now; -1 once the episode is over."""
        return self._started().choosers()[0].item()

    @property
    def links(self) -> Array:
        """(actions,): the link that each action stands for, or 0."""
        return self._started().links()[0]

    def action_masks(self) -> Array:
        """(actions,) bool: which actions exist. Local always does."""
        return self._batch.action_masks()[0]
