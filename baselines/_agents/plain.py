"""Environments whose wrappers change nothing, and which a few settings therefore describe."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from gymnasium import Space, spaces
from gymnasium.wrappers import FlattenObservation

from baselines._agents.borrowed import Problem, misfit, pose, shape_of
from mec_env import DynamicEnv
from mec_env._internal.environments import (
    COLUMNS,
    FEATURES,
    SERVER_SIZE,
    TASK_SIZE,
    Batch,
    JointBatch,
    JointEnv,
    SequentialBatch,
    SequentialEnv,
    are_alike,
    cores_of,
    layers_of,
    scenario_of_shape,
)
from mec_env._internal.support import DYNAMIC_ID

_CLASSES: dict[str, Any] = {
    JointBatch.env_id: JointEnv,
    SequentialBatch.env_id: SequentialEnv,
    DYNAMIC_ID: DynamicEnv,
}
_AGENTS = ("_UsersEnv", "_DynamicUsersEnv")
_LIBRARIES = ("gymnasium", "stable_baselines3", "mec_env", "baselines")
# Leaving these out changes no observation and no action, and makes scoring faster.
_PASSIVE = {
    *("OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "RecordEpisodeStatistics"),
    *("ClipReward", "NormalizeReward", "TransformReward", "RecordVideo", "Monitor"),
    *("VecMonitor", "VecCheckNan", "VecVideoRecorder", "DummyVecEnv", "SyncVectorEnv"),
    *("_Timed", "_NativeVecEnv", "_AgentsVecEnv"),
}


@dataclass(frozen=True)
class Plain:
    """One of our environments, made anew at the size of each instance."""

    env_id: str
    interface: dict[str, Any] = field(default_factory=dict)
    shape: tuple[int, ...] = (1, 1, 1)
    """The size that the agent was trained on, as far as its spaces depend on it."""
    agents: bool = False
    """Whether it is in PettingZoo's form."""
    flat: bool = False
    """Whether an observation's parts are joined into one box."""

    def make(self, shape: tuple[int, ...]) -> Any:
        settings: dict[str, Any] = self.interface | {"scenario": scenario_of_shape(shape)}
        if self.agents:
            from mec_env.multiagent import parallel_env

            return parallel_env(flat=self.flat, dynamic=self.env_id == DYNAMIC_ID, **settings)
        env = _CLASSES[self.env_id](**settings)
        return FlattenObservation(env) if self.flat else env

    def spaces(self, shape: tuple[int, ...]) -> tuple[Space, Space]:
        return _spaces_of(self.make(shape))

    @contextmanager
    def posing(self, problem: Problem) -> Iterator[tuple[Any, Batch]]:
        """As `Borrowed.posing`."""
        env = self.make(shape := shape_of(problem))
        if shape != self.shape and _spaces_of(env) != self.spaces(self.shape):
            raise misfit(self.shape, problem)
        yield env, pose(layers_of(env), problem)


def _spaces_of(env: Any) -> tuple[Space, Space]:
    if agents := getattr(env, "possible_agents", None):
        return env.observation_space(agents[0]), env.action_space(agents[0])
    return env.observation_space, env.action_space


def _name(layer: Any) -> str:
    """A class of the user's own has no name here, whatever it is called."""
    kind = type(layer)
    return kind.__name__ if kind.__module__.partition(".")[0] in _LIBRARIES else ""


def plain_form(env: Any) -> tuple[Plain, Any] | None:
    """What the environment amounts to, and its outermost `VecNormalize`; None if it is more."""
    layers, normalize = layers_of(env), None
    names = [name for name in map(_name, layers) if name not in _PASSIVE]
    if names[:1] == ["VecNormalize"]:
        normalize = layers[list(map(_name, layers)).index(names.pop(0))]
    if names == ["SubprocVecEnv"]:
        stacks = layers[-1].env_method("__str__")  # As in <Monitor<JointEnv<MEC-HetNet-v0>>>.
        names = [name for stack in stacks for name in re.findall(r"<(\w+)(?=[< ])", stack)]
        names = [name for name in names if name not in _PASSIVE]
        if not set(names) <= {"FlattenObservation", *(c.__name__ for c in _CLASSES.values())}:
            return None
        batches = layers[-1].get_attr("_batch")
    else:
        cores = cores_of(layers)
        if not set(names) <= {"FlattenObservation", *_AGENTS, *map(_name, cores)} - {""}:
            return None
        batches = [core._batch for core in cores]
    if not are_alike(batches):
        return None
    agents = [layer for layer in layers if _name(layer) in _AGENTS]
    flat = "FlattenObservation" in names or any(layer._flat for layer in agents)
    batch = batches[0]
    return Plain(batch.env_id, batch.interface, batch.scenario.shape, bool(agents), flat), normalize


def plain_for(seen: Space, acted: Space) -> Plain | None:
    """The unwrapped environment that has exactly these spaces, bounds included, if there is one."""
    for plain in _of_like_size(seen, acted):
        if min(plain.shape) > 0 and plain.spaces(plain.shape) == (seen, acted):
            return plain
    return None


def _of_like_size(seen: Space, acted: Space) -> Iterator[Plain]:
    if isinstance(acted, spaces.MultiDiscrete):
        yield _joint_form(seen, acted.nvec.size, int(acted.nvec.flat[0]), {})
    elif isinstance(acted, spaces.Discrete):
        yield from _forms_for_one_user(seen, int(acted.n), {})
    elif isinstance(acted, spaces.Box):
        for power in (False, True):
            size, interface = spaces.flatdim(acted), {"continuous": True, "power": power}
            if isinstance(seen, spaces.Dict) and "tasks" in seen.spaces:
                users = max(spaces.flatdim(seen["tasks"]) // TASK_SIZE, 1)
                yield _joint_form(seen, users, size // users - power, interface)
            else:
                yield from _forms_for_one_user(seen, size - power, interface)


def _joint_form(seen: Space, users: int, choices: int, interface: dict[str, Any]) -> Plain:
    servers = (spaces.flatdim(seen) - users * (choices - 1 + TASK_SIZE)) // SERVER_SIZE
    shape = (users, servers, (choices - 1) // max(servers, 1))
    return Plain(JointBatch.env_id, interface, shape, flat=not isinstance(seen, spaces.Dict))


def _forms_for_one_user(seen: Space, choices: int, interface: dict[str, Any]) -> Iterator[Plain]:
    if isinstance(seen, spaces.Dict) and "servers" in seen.spaces:
        servers = spaces.flatdim(seen["servers"]) // SERVER_SIZE
        shape = (1, servers, (choices - 1) // max(servers, 1))
        yield Plain(JointBatch.env_id, interface, shape, agents=True)
    elif seen.shape == (choices * len(FEATURES),) and choices > 1:
        yield Plain(SequentialBatch.env_id, {"candidates": choices - 1} | interface)
    elif seen.shape == (choices * len(COLUMNS),) and choices > 2:
        yield Plain(DYNAMIC_ID, {"candidates": choices - 2} | interface)
