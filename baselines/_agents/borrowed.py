"""Posing an instance in the user's own environment, and giving the environment back unchanged."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from baselines._agents.packing import packed
from baselines._agents.snapshot import Snapshot
from mec_env import Instance
from mec_env._internal.environments import (
    Batch,
    Episode,
    are_alike,
    cores_of,
    is_env,
    is_vec_normalize,
    layers_of,
)

Problem = Instance | Episode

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

    def __init__(self, env: Any, warn: bool = False) -> None:
        self._made = callable(env) and not is_env(env)
        self._source = env
        with self._lent() as (_, layers):
            batch = cores_of(layers)[0]._batch
            self.env_id, self.interface = batch.env_id, batch.interface
            if self._made and warn:
                _warn_of_new_statistics(layers)

    @contextmanager
    def posing(self, problem: Problem) -> Iterator[tuple[Any, Batch]]:
        """Yield the environment, which starts on the problem, and the batch that will answer."""
        with self._lent() as (env, layers):
            yield env, pose(layers, problem)

    @contextmanager
    def _lent(self) -> Iterator[tuple[Any, list[Any]]]:
        env = self._source() if self._made else self._source
        layers = _checked_layers(env)
        snapshot = Snapshot(layers)
        if snapshot.beyond_reach and not self._made:
            raise ValueError(
                f"a wrapper holds a {snapshot.beyond_reach[0]}, whose state cannot be put back "
                "after scoring; pass baselines.from_agent(agent, a function that makes the env)"
            )
        try:
            for layer in layers:
                _quieten(layer)
            yield env, layers
        finally:
            snapshot.restore()

    def packed_with(self, companion: Any) -> bytes:
        """A pickle of the environment, or of its function, and of the companion."""
        if self._made:
            return packed((self._source, companion))
        with self._lent():
            return packed((self._source, companion))


def pose(layers: list[Any], problem: Problem) -> Batch:
    """Make every core start on the problem. No wrapper can drop or replace it, as it could an
    option of `reset`."""
    cores = cores_of(layers)
    for core in cores:
        old, new = core._batch, core._batch.posing(problem)
        if (old.observation_space, old.action_space) != (new.observation_space, new.action_space):
            raise misfit(old.scenario.shape, problem)
        core._batch = new
    return cores[0]._batch


def shape_of(problem: Problem) -> tuple[int, ...]:
    return problem.scenario.shape if isinstance(problem, Episode) else problem.gain.shape


def misfit(shape: tuple[int, ...], problem: Problem) -> ValueError:
    users, servers, subchannels = shape
    return ValueError(
        f"the model does not fit the scenario: it was trained for {users} users and "
        f"{servers * subchannels} links on {servers} servers, not for "
        "{} users, {} servers and {} subchannels".format(*shape_of(problem))
    )


def _checked_layers(env: Any) -> list[Any]:
    if not is_env(env):
        raise TypeError(f"env takes an environment, or a function that makes one, not {env!r}")
    layers = layers_of(env)
    batches = [core._batch for core in cores_of(layers)]
    if not batches:
        raise ValueError(
            f"there is no mec-hetnet environment inside this {type(env).__name__}, or it is in "
            "another process; pass baselines.from_agent(agent, env) with an env in this process, "
            "under the same wrappers, such as a DummyVecEnv in place of a SubprocVecEnv"
        )
    if not are_alike(batches):
        raise ValueError(
            "the vector's environments differ in their settings; "
            "pass baselines.from_agent(agent, env) with the one to score in"
        )
    return layers


def _quieten(layer: Any) -> None:
    state = vars(layer)
    state |= {name: value for name, value in _QUIET.items() if name in state}
    if is_vec_normalize(layer):
        state["training"] = False
    if state.get("render_mode") == "human":
        state["render_mode"] = None


def _warn_of_new_statistics(layers: list[Any]) -> None:
    for layer in layers:
        held = vars(layer).get("obs_rms")
        running = held.values() if isinstance(held, dict) else [held]
        if any(getattr(one, "count", 1) < 1 for one in running):
            warnings.warn(
                f"the function makes a {type(layer).__name__} that has seen no observation; "
                "give it the obs_rms of the one that the agent was trained under",
                stacklevel=4,
            )
