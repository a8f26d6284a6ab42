"""What `gym.make_vec` gives for the dynamic ids."""

from typing import Any, Self, cast

from mec_env._compiling import Array
from mec_env._envs.dynamic.environments.batch import DynamicBatch
from mec_env._envs.dynamic.environments.forking import forked
from mec_env._envs.dynamic.environments.slots_batch import SlotsBatch
from mec_env._envs.dynamic.public.state import VectorState
from mec_env._envs.shared.vector import TurnTakingVectorEnv


class DynamicVectorEnv(TurnTakingVectorEnv):
    """What `gym.make_vec("MEC-HetNet-Dynamic-v0")` gives."""

    _batch_type: Any = DynamicBatch

    @property
    def state(self) -> VectorState:
        """The present of every environment, with an axis for them in front."""
        return cast(VectorState, self._begun().state(False))

    @property
    def user(self) -> Array:
        """(num_envs,): who is asked, or the first of them; -1 where the episode is over."""
        return self._begun().sims.clock["user"].copy()

    @property
    def hosts(self) -> Array:
        """Beside `links`: the host that each action stands for, or -1."""
        return self._begun().hosts()

    def fork(self, seed: int | None = None) -> Self:
        """A vector of forks, in which environment i has the future of `seed + i`."""
        self._begun()
        twin = forked(self, seed)
        twin._steps, twin._ended = self._steps.copy(), self._ended.copy()
        return twin

    @property
    def tasks(self) -> list[dict[str, Array]]:
        """Each environment's tasks so far."""
        return [self._begun().tasks(i) for i in range(self.num_envs)]

    @property
    def time_s(self) -> Array:
        """(num_envs,): when each environment's present slot opened."""
        return self._begun().sims.clock["now_s"].copy()

    @property
    def arrived(self) -> Array:
        """(num_envs,): how many tasks have arrived in each episode, without their parts."""
        clock = self._begun().sims.clock
        return clock["arrived"] - clock["parts"]


class SlotsVectorEnv(DynamicVectorEnv):
    """What `gym.make_vec("MEC-HetNet-Slots-v0")` gives."""

    _batch_type = SlotsBatch

    def action_masks(self) -> Array:
        """(num_envs, users * places) bool."""
        return self._batch.flat_masks()
