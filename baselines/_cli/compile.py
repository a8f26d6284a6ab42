"""`compile`."""

import importlib.util
from functools import partial
from typing import Any

import click
import gymnasium as gym

import baselines
from baselines._policies.agent import send_losers_local
from baselines._registry import ALL_NAMES
from baselines.benchmark._playing.warming import Exercise, compile_together, exercises_of
from mec_env import Decision, Extension, Instance, Scenario, World, evaluate, overheads
from mec_env._internal.environments import Episode, observation_of
from mec_env._internal.kernels import UNSAVED, charged_plan, network_of
from mec_env._internal.support import DYNAMIC_ID, SLOTS_ID, SUITE_ID

_STATIC_IDS = ("MEC-HetNet-v0", "MEC-HetNet-Sequential-v0")
_POWER = {"continuous": True, "power": True}


@click.command("compile")
def compile_all() -> None:
    """Compile every kernel now, on several cores, so that no later run has to."""
    compile_together(everything())
    if UNSAVED:
        raise click.ClickException(
            f"the kernels could not be saved in {UNSAVED[0]}. Set NUMBA_CACHE_DIR to another folder"
        )
    click.echo("All kernels are compiled.")


def everything() -> dict[str, Exercise]:
    """Brief uses that between them reach every entry. Those of missing extras are left out."""
    has_torch = importlib.util.find_spec("torch") is not None
    found: dict[str, Exercise] = {"prices and the bound": _price, "controls": _control}
    for env_id in (*_STATIC_IDS, DYNAMIC_ID, SLOTS_ID):
        found[env_id] = partial(_step, env_id, **_POWER)
    found[SUITE_ID] = partial(_step, SUITE_ID, controls=["share"])
    found["extensions"] = _extend
    if importlib.util.find_spec("pettingzoo"):
        found["agents"] = _step_agents
    if has_torch:
        found["training"] = _train

    names = [name for name in ALL_NAMES if has_torch or name != "learned"]
    policies = [baselines.make(name) for name in names]
    policies += [baselines.make(name, "classes") for name in names]  # That scenario is dynamic.
    policies.append(baselines.make("local", power="tuned"))
    return found | exercises_of(policies)


def _step(env_id: str, **settings: Any) -> Any:
    env = gym.make(env_id, scenario="small", **settings)
    env.reset(seed=0)
    env.step(env.action_space.sample())
    return env


def _price() -> None:
    instance = Instance(gain=Scenario.load("small").sample(0).gain)
    all_local = [0] * instance.num_users
    evaluate(instance, all_local)
    overheads(instance, [all_local])
    baselines.lower_bound(instance)
    observation_of(instance)
    send_losers_local(network_of(instance), charged_plan(instance, all_local))


def _control() -> None:
    tracks = {"time_s": [0, 9], "x_m": [0, 9], "y_m": [0, 9]}
    settings = {"controls": ["priority"], "shaping": False}
    env = _step(DYNAMIC_ID, tracks=tracks, arrival_rate_hz=5, **settings)
    env.reset(options={"tasks": [[0, 0, 1e6, 1e9], [0, 0, 1e6, 1e9]]})
    env.step(baselines.make("priced", env).predict({})[0])
    env.unwrapped.fork(0).step(Decision(0))


class _DoesEverything(Extension):
    def update(self, world: World) -> None:
        world.set(server_hz=world.state.hosts.hz, gain_factor=1)
        for row in world.arrived:
            world.add_task(input_bits=1e6, cycles=1e9, part_of=row)


def _extend() -> None:
    scenario = Scenario.load("small", dynamics={"duration_s": 1, "extensions": [_DoesEverything()]})
    baselines.make("jcorams", scenario).play([Episode(scenario, 0)])  # type: ignore[attr-defined]


def _step_agents() -> None:
    from mec_env.multiagent import parallel_env

    env = parallel_env(scenario="small")
    observations, _ = env.reset(seed=0)
    env.step(dict.fromkeys(observations, 0))


def _train() -> None:
    from baselines.training import RoundsNetwork

    RoundsNetwork([4, 2])([Scenario.load("small").sample(0)]).entropy().sum().backward()
