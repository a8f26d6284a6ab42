"""Playing problems in the user's own environment, and giving the environment back unchanged."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from baselines._agents.packing import packed
from baselines._agents.snapshot import Snapshot
from baselines._agents.unwrapped_env import core_of, deal_problems
from mec_env._internal.environments import Batch, batches_in, is_env, layers_of

# While an agent is scored, wrappers neither learn nor record. These are the attributes by which
# those of Gymnasium and Stable-Baselines3 are told so.
_QUIET: dict[str, Any] = {
    "_update_running_mean": False,
    "results_writer": None,
    "episode_trigger": None,
    "step_trigger": None,
    "record_video_trigger": lambda step: False,
    "recording": False,
}


class Borrowed:
    """An environment of ours under any wrappers, or a function that makes one."""

    def __init__(self, env: Any) -> None:
        self._source = env
        self._made = callable(env) and not is_env(env)
        """Whether the source is a function, which makes an environment for each use."""
        with self.lent() as env:
            self.core = core_of(env)
            self.count = sum(batch.count for batch in batches_in(env))
        if not self.count:
            raise ValueError(
                "the environment is in another process; pass baselines.from_agent(agent, env) with "
                "the same wrappers in this one, such as a DummyVecEnv in place of a SubprocVecEnv"
            )

    @contextmanager
    def starting_on(self, problems: Sequence[Any]) -> Iterator[tuple[Any, list[Batch]]]:
        """Yield the environment, which starts on the problems, and the batches that will answer."""
        with self.lent() as env:
            yield env, deal_problems(layers_of(env), problems)

    @contextmanager
    def lent(self) -> Iterator[Any]:
        """Yield the environment with its wrappers quiet, and afterwards put everything back."""
        env = self._source() if self._made else self._source
        if not is_env(env):
            raise TypeError(f"env takes an environment, or a function that makes one, not {env!r}")
        layers = layers_of(env)
        snapshot = Snapshot(layers)
        if snapshot.beyond_reach and not self._made:
            raise ValueError(
                f"a wrapper holds a {snapshot.beyond_reach[0]}, whose state cannot be put back "
                "after scoring; pass baselines.from_agent(agent, a function that makes the env)"
            )
        try:
            for layer in layers:
                state = vars(layer)
                state |= {name: value for name, value in _QUIET.items() if name in state}
                if "norm_obs" in state:  # A VecNormalize.
                    state["training"] = False
                if state.get("render_mode") == "human":
                    state["render_mode"] = None
            yield env
        finally:
            snapshot.restore()

    def packed_with(self, companion: Any) -> bytes:
        """A pickle of the environment, or of its function, and of the companion."""
        with nullcontext() if self._made else self.lent():
            return packed((self._source, companion))
