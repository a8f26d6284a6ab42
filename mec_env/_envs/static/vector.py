"""What `gym.make_vec` gives for the static ids."""

from mec_env._compiling import Array
from mec_env._envs.shared.vector import NativeVectorEnv
from mec_env._envs.static.joint import JointBatch
from mec_env._envs.static.sequential import SequentialBatch


class JointVectorEnv(NativeVectorEnv[JointBatch, dict[str, Array]]):
    """Many of `JointEnv`, stepped at once in compiled code, to collect experience quickly.

    It is what `gym.make_vec("MEC-HetNet-v0")` gives. Environment i is seeded `seed + i`, and gives
    the trajectory of a single environment, on any number of threads.

    Args:
        num_envs: How many environments there are.
        max_episode_steps: The periods until an episode is truncated. `gym.make_vec` passes 100.
        num_threads: How many threads share the environments.
        render_mode: It must be None, because a vector does not render.
        autoreset_mode: "NextStep", "SameStep" or "Disabled". By default the step after an
            episode's end is a reset, and ignores its action.
        **settings: Those of `JointEnv`.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("mec_env:MEC-HetNet-v0", 2, scenario="small", num_users=3)
        >>> observations, infos = envs.reset(seed=0)
        >>> observations, rewards, terminated, truncated, infos = envs.step([[0, 0, 0], [1, 2, 0]])
        >>> infos["offloaded"].tolist()
        [0, 2]
    """

    _batch_type = JointBatch


class SequentialVectorEnv(NativeVectorEnv[SequentialBatch, Array]):
    """Many of `SequentialEnv`, stepped at once in compiled code, to collect experience quickly.

    It is what `gym.make_vec("MEC-HetNet-Sequential-v0")` gives. Environment i is seeded `seed + i`,
    and gives the trajectory of a single environment, on any number of threads.

    Args:
        num_envs: How many environments there are.
        max_episode_steps: The steps until an episode is truncated. By default none is.
        num_threads: How many threads share the environments.
        render_mode: It must be None, because a vector does not render.
        autoreset_mode: "NextStep", "SameStep" or "Disabled". By default the step after an
            episode's end is a reset, and ignores its action.
        **settings: Those of `SequentialEnv`.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("mec_env:MEC-HetNet-Sequential-v0", 2, candidates=4)
        >>> observations, infos = envs.reset(seed=0)
        >>> observations.shape, envs.action_masks().shape
        ((2, 50), (2, 5))
    """

    _batch_type = SequentialBatch

    @property
    def user(self) -> Array:
        """Who chooses in each environment, or -1 where the episode is over, as (num_envs,)."""
        return self._begun().choosers()

    @property
    def links(self) -> Array:
        """The link that each action stands for, or 0. Its shape is (num_envs, 1 + candidates)."""
        return self._begun().links()

    def action_masks(self) -> Array:
        """Say which actions exist, as (num_envs, 1 + candidates) booleans."""
        return self._batch.action_masks()
