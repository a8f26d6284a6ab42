"""What `gym.make_vec` gives for the dynamic ids."""

from collections.abc import Callable
from typing import Self, cast

from mec_env._compiling import Array
from mec_env._envs.dynamic.environments.batch import DynamicBatch
from mec_env._envs.dynamic.environments.forking import forked
from mec_env._envs.dynamic.environments.interfaces import EpisodeBatch
from mec_env._envs.dynamic.environments.slots_batch import SlotsBatch
from mec_env._envs.dynamic.public.state import VectorState
from mec_env._envs.shared.vector import NativeVectorEnv


class DynamicVectorEnv(NativeVectorEnv[EpisodeBatch, Array]):
    """Many of `DynamicEnv`, stepped at once in compiled code, to collect experience quickly.

    It is what `gym.make_vec("MEC-HetNet-Dynamic-v0")` gives. Environment i is seeded `seed + i`,
    and gives the trajectory of a single environment, on any number of threads. Episodes differ in
    length, so each environment is at a time of its own.

    Args:
        num_envs: How many environments there are.
        max_episode_steps: The steps until an episode is truncated. By default none is.
        num_threads: How many threads share the environments.
        render_mode: It must be None, because a vector does not render.
        autoreset_mode: "NextStep", "SameStep" or "Disabled". By default the step after an
            episode's end is a reset, and ignores its action.
        **settings: Those of `DynamicEnv`.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("mec_env:MEC-HetNet-Dynamic-v0", 2, scenario="small")
        >>> one_task = [[0.0, 2, 1e6, 1e9]]  # arrival_s, user, input_bits, cycles
        >>> observations, infos = envs.reset(seed=0, options={"tasks": one_task})
        >>> observations, rewards, terminated, truncated, infos = envs.step([0, 1])
        >>> infos["offloaded"].tolist()
        [0, 1]
    """

    _batch_type: Callable[..., EpisodeBatch] = DynamicBatch

    @property
    def state(self) -> VectorState:
        """The present of every environment. Each of its fields has an axis for them in front."""
        return cast(VectorState, self._begun().state(single=False))

    @property
    def tasks(self) -> list[dict[str, Array]]:
        """Each environment's tasks so far, with the columns of `DynamicEnv.tasks`."""
        return [self._begun().tasks(i) for i in range(self.num_envs)]

    @property
    def user(self) -> Array:
        """Who is asked, or the first of them, as (num_envs,). It is -1 where an episode is over."""
        return self._begun().clocks()["user"].copy()

    @property
    def time_s(self) -> Array:
        """The time at which each environment's present slot opened, as (num_envs,)."""
        return self._begun().clocks()["now_s"].copy()

    @property
    def arrived(self) -> Array:
        """How many tasks have arrived in each episode, without their parts, as (num_envs,)."""
        clocks = self._begun().clocks()
        return clocks["arrived"] - clocks["parts"]

    @property
    def links(self) -> Array:
        """The link that each choice stands for, or 0, with an axis for the environments first."""
        return self._begun().links()

    @property
    def hosts(self) -> Array:
        """The host that each choice stands for, or -1. It has the shape of `links`."""
        return self._begun().hosts()

    def action_masks(self) -> Array:
        """Say which actions exist now, as a row of booleans for each environment."""
        return self._batch.action_masks()

    def fork(self, seed: int | None = None) -> Self:
        """Make a copy to plan with, which has the same past and present but other futures.

        Args:
            seed: Environment i of the copy has the future that `DynamicEnv.fork(seed + i)` has.
        """
        self._begun()
        twin = forked(self, seed)
        twin._steps = self._steps.copy()
        twin._ended = self._ended.copy()
        return twin


class SlotsVectorEnv(DynamicVectorEnv):
    """Many of `SlotsEnv`, stepped at once in compiled code, to collect experience quickly.

    It is what `gym.make_vec("MEC-HetNet-Slots-v0")` gives. Environment i is seeded `seed + i`, and
    gives the trajectory of a single environment, on any number of threads.

    Args:
        num_envs: How many environments there are.
        max_episode_steps: The steps until an episode is truncated. By default none is.
        num_threads: How many threads share the environments.
        render_mode: It must be None, because a vector does not render.
        autoreset_mode: "NextStep", "SameStep" or "Disabled". By default the step after an
            episode's end is a reset, and ignores its action.
        **settings: Those of `SlotsEnv`.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("mec_env:MEC-HetNet-Slots-v0", 2, num_users=3, num_servers=4)
        >>> observations, infos = envs.reset(seed=0)
        >>> envs.single_action_space.nvec.tolist()  # Local, four hosts and waiting, for each user.
        [6, 6, 6]
    """

    _batch_type = SlotsBatch
    _batch: SlotsBatch

    def action_masks(self) -> Array:
        """Say which places are open to each user, as (num_envs, users * places) booleans."""
        return self._batch.flat_masks()
