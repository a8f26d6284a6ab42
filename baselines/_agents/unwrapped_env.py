"""Environments whose wrappers change nothing, and which their signature therefore describes."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import gymnasium as gym
from gymnasium import Space, spaces
from gymnasium.envs.registration import load_env_creator

from mec_env._internal.environments import (
    COLUMNS,
    FEATURES,
    SERVER_SIZE,
    TASK_SIZE,
    Batch,
    Episode,
    JointBatch,
    SequentialBatch,
    batch_of,
    batches_in,
    cores_of,
    layers_of,
    remote_wrappers_of,
    scenario_of_shape,
    swap_batch,
    wrappers_of,
)
from mec_env._internal.support import DYNAMIC_ID


class MisfitError(ValueError):
    """An agent's spaces are not those of the problem."""


@dataclass(frozen=True)
class Plain:
    """One of our environments, made anew at the size of each problem."""

    env_id: str
    interface: dict[str, Any] = field(default_factory=dict)
    shape: tuple[int, ...] = (1, 1, 1)
    """The size that the agent was trained on, as far as its spaces depend on it."""
    agents: bool = False
    """Whether it is in PettingZoo's form."""
    flat: bool = False
    """Whether an observation's parts are joined into one box."""
    scenario: dict[str, str] | None = None
    """How the agent's own scenario differs from the default, if that is known."""
    wrappers: list[str] | None = None
    """Those around it, if they are known. `make` leaves them out."""
    dynamics: dict[str, Any] | None = None
    """The settings on which its spaces depend."""

    @property
    def meets_extensions(self) -> bool:
        """Whether extensions add to its spaces.

        They may need any of the scenario to do so, and then no environment can be made from a size
        alone.
        """
        return "extensions" in (self.dynamics or {})

    def make(self, shape: tuple[int, ...], count: int = 1) -> Any:
        """The environment at this size; or a vector, if `count` is above 1."""
        scenario = {"scenario": scenario_of_shape(shape)} | (self.dynamics or {})
        return self._make_with(scenario, count)

    def _make_with(self, scenario: dict[str, Any], count: int) -> Any:
        settings = self.interface | scenario
        if self.agents:
            from mec_env.multiagent import parallel_env

            return parallel_env(flat=self.flat, dynamic=self.env_id == DYNAMIC_ID, **settings)
        if count > 1:
            return gym.make_vec(self.env_id, count, **settings)
        # `gym.make` would add wrappers, among them a limit on time.
        env: Any = load_env_creator(str(gym.spec(self.env_id).entry_point))(**settings)
        return gym.wrappers.FlattenObservation(env) if self.flat else env

    def spaces(self, shape: tuple[int, ...]) -> tuple[Space, Space]:
        return spaces_of(self.make(shape))

    @contextmanager
    def starting_on(self, problems: Sequence[Any]) -> Iterator[tuple[Any, list[Batch]]]:
        """As `Borrowed.starting_on`."""
        if self.meets_extensions:
            env = self._make_with({"scenario": problems[0].scenario}, len(problems))
            _check_needs(self.dynamics or {}, batches_in(env)[0].spaces_need)
        else:
            shape = _shape_of(problems[0])
            env = self.make(shape, len(problems))
            if shape != self.shape and spaces_of(env) != self.spaces(self.shape):
                raise _misfit(self.shape, problems[0])
        yield env, deal_problems(layers_of(env), problems)


def spaces_of(env: Any) -> tuple[Any, Any]:
    """The observation space and the action space of one agent, in one environment."""
    agents = getattr(env, "possible_agents", None)
    if agents:
        return env.observation_space(agents[0]), env.action_space(agents[0])
    if isinstance(env, gym.vector.VectorEnv):
        return env.single_observation_space, env.single_action_space
    return env.observation_space, env.action_space


def deal_problems(layers: list[Any], problems: Sequence[Any]) -> list[Batch]:
    """Deal the problems to the cores, so that no wrapper can drop one, as it could an option."""
    batches: list[Batch] = []
    endless = itertools.cycle(problems)  # Environments to spare play the first problems again.
    for core in cores_of(layers):
        old = batch_of(core)
        new = old.starting_on(list(itertools.islice(endless, old.count)))
        _check_needs(old.spaces_need, new.spaces_need)
        if (old.observation_space, old.action_space) != (new.observation_space, new.action_space):
            raise _misfit(old.scenario.shape, problems[0])
        swap_batch(core, new)
        batches.append(new)
    return batches


def _check_needs(trained: dict[str, Any], here: dict[str, Any]) -> None:
    if _in_words(trained) != _in_words(here):
        raise MisfitError(
            f"the model does not fit the scenario: it acts with {_in_words(trained)}, and here it "
            f"would have {_in_words(here)}"
        )


def check_spaces(model: Any, env: Any) -> None:
    """Refuse a model of Stable-Baselines3 whose spaces have other sizes than the environment's."""
    trained = [spaces.flatdim(model.observation_space), spaces.flatdim(model.action_space)]
    here = [spaces.flatdim(space) for space in spaces_of(env)]
    if trained != here:
        raise MisfitError(
            "the model does not fit the scenario: its observation and action have "
            f"{trained[0]} and {trained[1]} elements, and here they would have {here[0]} and "
            f"{here[1]}"
        )


def _in_words(needs: dict[str, Any]) -> str:
    names = list(needs.get("controls", ()))
    if "cloud_hz" in needs:
        names.append("a cloud")
    names += [type(extension).__name__ for extension in needs.get("extensions", ())]
    return ", ".join(names) or "no cloud and no controls"


def _shape_of(problem: Any) -> tuple[int, ...]:
    return problem.scenario.shape if isinstance(problem, Episode) else problem.gain.shape


def _misfit(shape: tuple[int, ...], problem: Any) -> ValueError:
    users, servers, subchannels = shape
    return MisfitError(
        f"the model does not fit the scenario: it was trained for {users} users and "
        f"{servers * subchannels} links on {servers} servers, not for "
        "{} users, {} servers and {} subchannels".format(*_shape_of(problem))
    )


def core_of(env: Any) -> Plain:
    """What is inside the wrappers, by its signature. Those of other processes send theirs."""
    layers = layers_of(env)
    found = [layer._signature() for layer in layers if hasattr(type(layer), "_signature")]
    wrappers = wrappers_of(layers)
    if not found and hasattr(layers[-1], "remotes") and layers[-1].has_attr("_signature"):
        found = layers[-1].env_method("_signature")
        wrappers += remote_wrappers_of(layers[-1])
    if not found:
        raise ValueError(f"there is no mec-hetnet environment inside this {type(env).__name__}")
    forms = [(signature["env_id"], signature["interface"]) for signature in found]
    if any(form != forms[0] for form in forms):
        raise ValueError(
            "the vector's environments differ in their settings; "
            "pass baselines.from_agent(agent, env) with the one to score in"
        )
    return Plain(**found[0], wrappers=wrappers)


def plain_form(env: Any) -> Plain | None:
    """What the environment seems to amount to inside an outermost `VecNormalize`, or None."""
    core = core_of(env)
    names = list(core.wrappers or ())
    if names[:1] == ["VecNormalize"]:
        names = names[1:]
    normalizing = sum(vars(layer).get("norm_obs", False) for layer in layers_of(env))
    if names not in ([], ["FlattenObservation"]) or normalizing > 1:
        return None
    return replace(core, flat=core.flat or bool(names))


def plain_forms_with(seen: Space, acted: Space) -> list[Plain]:
    """For an unsigned model: the environments that have exactly these spaces, bounds included."""
    forms = [form for form in _of_like_size(seen, acted) if min(form.shape) > 0]
    return [form for form in forms if form.spaces(form.shape) == (seen, acted)]


def _of_like_size(seen: Space, acted: Space) -> Iterator[Plain]:
    """Guesses from the sizes of the spaces alone, which the caller must check."""
    if isinstance(acted, spaces.MultiDiscrete):
        yield _joint_form(seen, acted.nvec.size, int(acted.nvec.flat[0]), {})
    elif isinstance(acted, spaces.Discrete):
        yield from _forms_for_one_user(seen, int(acted.n), {})
    elif isinstance(acted, spaces.Box):
        for power in (False, True):
            interface = {"continuous": True, "power": power}
            size = spaces.flatdim(acted)
            levels = 1 if power else 0
            if isinstance(seen, spaces.Dict) and "tasks" in seen.spaces:
                users = max(spaces.flatdim(seen["tasks"]) // TASK_SIZE, 1)
                yield _joint_form(seen, users, size // users - levels, interface)
            else:
                yield from _forms_for_one_user(seen, size - levels, interface)


def _joint_form(seen: Space, users: int, choices: int, interface: dict[str, Any]) -> Plain:
    links = choices - 1
    # An observation has each user's channels and task, and the rest of it is about the servers.
    servers = (spaces.flatdim(seen) - users * (links + TASK_SIZE)) // SERVER_SIZE
    shape = (users, servers, links // max(servers, 1))
    return Plain(JointBatch.env_id, interface, shape, flat=not isinstance(seen, spaces.Dict))


def _forms_for_one_user(seen: Space, choices: int, interface: dict[str, Any]) -> Iterator[Plain]:
    if isinstance(seen, spaces.Dict) and "servers" in seen.spaces:
        servers = spaces.flatdim(seen["servers"]) // SERVER_SIZE
        shape = (1, servers, (choices - 1) // max(servers, 1))
        yield Plain(JointBatch.env_id, interface, shape, agents=True)
    elif seen.shape == (choices * len(FEATURES),) and choices > 1:
        yield Plain(SequentialBatch.env_id, {"candidates": choices - 1} | interface)
    elif seen.shape == (choices * len(COLUMNS),) and choices > 2:
        for agents in (False, True):
            yield Plain(DYNAMIC_ID, {"candidates": choices - 2} | interface, agents=agents)
