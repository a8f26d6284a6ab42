"""The speed benchmark."""

import importlib.util
import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

import baselines
from baselines._parallel.torch_threads import one_thread
from baselines._terminal.progress import progress_bar
from baselines.benchmark._playing.trial import instance_seeds
from baselines.benchmark._scoring import score
from baselines.benchmark._timing import processes
from mec_env import Extension, Scenario, World, evaluate, overheads
from mec_env._internal.support import DYNAMIC_ID, SLOTS_ID, SUITE_ID

JOINT = "MEC-HetNet-v0"
SEQUENTIAL = "MEC-HetNet-Sequential-v0"
_BURST_S = 0.03
"""Our choice: long beside the clock's tick, and short enough that some burst is not disturbed."""
_ALL_FEATURES: dict[str, Any] = {
    "scheduler": "deadline",
    "cores": 2,
    "backhaul_bps": 4e8,
    "cloud_hz": 1e10,
    "deadline_s": {"uniform": [2, 6]},
    "controls": "share,local_hz,power_w,priority",
}
_EPISODE_STEPS = 1200
"""About as many as a dynamic episode has at the default settings."""


class Row(NamedTuple):
    """One measure, with the most or the least that it should be."""

    name: str
    value: float
    unit: str = "x"
    most: float | None = None
    least: float | None = None

    def shown(self, value: float) -> str:
        if value >= 100:
            return f"{value:.0f} {self.unit}"
        if value >= 1e-3:
            return f"{value:.3g} {self.unit}"
        return f"{value:.5f} {self.unit}"

    def goal(self) -> str:
        if self.most is not None:
            return f"<= {self.most:g} {self.unit}"
        return "" if self.least is None else f">= {self.least:g} {self.unit}"

    def verdict(self) -> str:
        if np.isnan(self.value):
            return "not measured"
        too_low = self.least is not None and self.value < self.least
        too_high = self.most is not None and self.value > self.most
        return "MISSED" if too_low or too_high else ""


class _Job(NamedTuple):
    call: Callable[[], Any]
    units: int = 1
    """What one call does so many of."""
    cycle: int = 1
    """Calls come in multiples of this, so that every part of an episode counts alike."""


def measure(quick: bool, script: str | None) -> Iterator[Row]:
    """Every measure; with `quick`, only the ratios that need no other process."""
    took = _seconds(_jobs(), rounds=3 if quick else 25)
    yield Row("CartPole-v1 step", 1e6 * took["cartpole"], "us")
    yield Row("NumPy's 1,296 exponentials", 1e6 * took["exponentials"], "us")
    yield Row("step / CartPole step", took["step"] / took["cartpole"], most=5)
    yield Row("JCORAMS decision / CartPole step", took["jcorams"] / took["cartpole"], most=50)
    if "mobile-env" in took:
        yield Row("mobile-env large step / CartPole step", took["mobile-env"] / took["cartpole"])
    yield Row(
        "step of 1 in 256 / NumPy's exponentials", took["vector"] / took["exponentials"], most=3
    )
    yield Row(
        "256 environments: two threads' speed-up", took["vector"] / took["threads"], least=1.6
    )
    yield Row("sequential step / CartPole step", took["sequential"] / took["cartpole"])
    yield Row("sequential step of 1 in 256 / CartPole step", took["sequentials"] / took["cartpole"])
    yield Row("dynamic step / CartPole step", took["dynamic"] / took["cartpole"], most=3.5)
    yield Row("dynamic step, all features / CartPole step", took["all"] / took["cartpole"], most=8)
    yield Row("dynamic step: queues of 40 / of 4", took["long queue"] / took["queue"], most=10)
    yield Row("dynamic step: with tracks / without", took["tracks"] / took["dynamic"], most=1.3)
    yield Row(
        "dynamic step: with a path-loss table / without", took["table"] / took["dynamic"], most=1.3
    )
    yield Row("raw step / CartPole step", took["raw"] / took["cartpole"], most=3)
    yield Row("suite step / CartPole step", took["suite"] / took["cartpole"], most=3.5)
    yield Row("slot step / CartPole step", took["slot"] / took["cartpole"], most=10)
    yield Row("reading state / CartPole step", took["state"] / took["cartpole"], most=3)
    yield Row("fork / CartPole step", took["fork"] / took["cartpole"], most=30)
    yield Row(
        "dynamic step of 1 in 256 / CartPole step", took["dynamics"] / took["cartpole"], most=3
    )
    yield Row("dynamic episode: 300 s / 30 s", took["long episode"] / took["episode"], most=11)
    yield Row(
        "dynamic episode: with an extension / without", took["extended"] / took["episode"], most=2
    )
    yield Row("the same in a vector of 64", took["64 extended"] / took["64 episodes"], most=2)
    yield Row(
        "a task of 1,000 parts in a chain / of 100", took["1000 parts"] / took["100 parts"], most=13
    )
    yield Row("step: large / default", took["large step"] / took["step"], most=120)
    yield Row(
        "JCORAMS decision: large / default", took["large jcorams"] / took["jcorams"], most=200
    )
    yield Row("rl decision / JCORAMS decision", took["rl"] / took["jcorams"], most=5)
    yield Row("rl decision: large / default", took["large rl"] / took["rl"], most=120)
    yield Row("64 actions: evaluate / overheads", took["evaluate"] / took["overheads"], least=5)
    if quick:
        return
    if importlib.util.find_spec("stable_baselines3"):
        yield Row("scoring a model on 100 episodes / a batched loop", _scoring_ratio(), most=3)
    cold_s, warm_s = processes.start_up_s()
    yield Row("import, make and step: compiling", cold_s, "s", most=20)
    yield Row("import, make and step: cached", warm_s, "s", most=1.5)
    yield Row("memory growth over a million steps", processes.growth_mb(), "MB", most=1)
    for name, seconds, peak_mb in processes.on_large():
        yield Row(f"{name} on large: time", seconds, "s", most=60)
        yield Row(f"{name} on large: peak memory", peak_mb, "MB", most=1000)
    if script:
        share = processes.environment_share(script)
        yield Row("environment's share of training time", 100 * share, "%", most=15)


def _jobs() -> dict[str, _Job]:
    generator = np.random.default_rng(0)
    instance = Scenario().sample(0)
    actions = generator.integers(1 + instance.gain[0].size, size=(64, instance.num_users))
    busy: Any = gym.make(DYNAMIC_ID).unwrapped
    _stepping(busy, lead=300)
    jobs = {
        "cartpole": _stepping(gym.make("CartPole-v1")),
        "exponentials": _Job(lambda: generator.standard_exponential(1296)),
        "step": _stepping(gym.make(JOINT)),
        "large step": _stepping(gym.make(JOINT, scenario="large")),
        "jcorams": _deciding("jcorams", "default", 100),
        "large jcorams": _deciding("jcorams", "large", 4),
        "rl": _deciding("rl", "default", 100),
        "large rl": _deciding("rl", "large", 4),
        "evaluate": _Job(lambda: [evaluate(instance, action) for action in actions]),
        "overheads": _Job(lambda: overheads(instance, actions)),
        "vector": _stepping(gym.make_vec(JOINT, 256)),
        "threads": _stepping(gym.make_vec(JOINT, 256, num_threads=2)),
        "sequential": _stepping(gym.make(SEQUENTIAL), cycle=36),
        "sequentials": _stepping(gym.make_vec(SEQUENTIAL, 256), cycle=37),
        "dynamic": _stepping(gym.make(DYNAMIC_ID), cycle=_EPISODE_STEPS),
        "all": _stepping(gym.make(DYNAMIC_ID, **_ALL_FEATURES), cycle=_EPISODE_STEPS),
        "tracks": _stepping(gym.make(DYNAMIC_ID, tracks=_tracks(generator)), cycle=_EPISODE_STEPS),
        "table": _stepping(gym.make(DYNAMIC_ID, path_loss=_usual_loss_db), cycle=_EPISODE_STEPS),
        "queue": _queueing(4),
        "long queue": _queueing(40),
        "raw": _stepping(gym.make(DYNAMIC_ID, raw=True), cycle=_EPISODE_STEPS),
        "suite": _stepping(gym.make(SUITE_ID, scenario="steady"), cycle=_EPISODE_STEPS),
        "slot": _stepping(gym.make(SLOTS_ID), cycle=340),
        "state": _Job(lambda: busy.state),
        "fork": _Job(lambda: busy.fork(0)),
        "dynamics": _stepping(gym.make_vec(DYNAMIC_ID, 256), lead=300),
        "episode": _episodes(30),
        "long episode": _episodes(300),
        "extended": _episodes(30, extensions=[_Outages()]),
        "64 episodes": _vector_episodes(),
        "64 extended": _vector_episodes(extensions=[_Outages()]),
        "100 parts": _chain(100),
        "1000 parts": _chain(1000),
    }
    if importlib.util.find_spec("mobile_env"):
        jobs["mobile-env"] = _stepping(gym.make("mobile_env:mobile-large-central-v0"))
    return jobs


def _stepping(env: Any, cycle: int = 1, lead: int = 0) -> _Job:
    """Random actions, drawn beforehand. Resets are timed with the steps, but not `lead` steps."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = itertools.cycle([env.action_space.sample() for _ in range(101)])
    for _ in range(lead):
        env.step(next(actions))
    if isinstance(env, gym.vector.VectorEnv):
        return _Job(lambda: env.step(next(actions)), env.num_envs, cycle)

    def step() -> None:
        _, _, terminated, truncated, _ = env.step(next(actions))
        if terminated or truncated:
            env.reset()

    return _Job(step)


def _tracks(generator: np.random.Generator) -> dict[str, Any]:
    """For 36 users, a fix a second for an hour."""
    user, time_s = np.mgrid[:36, :3600].reshape(2, -1)
    phases = generator.uniform(0, 7, (2, 36))[:, user] + time_s / np.array([[180], [230]])
    # Each user goes to and fro across the area, at one pace in x and another in y.
    x_m, y_m = 250 * np.abs(phases % 2 - 1)
    return {"time_s": time_s, "user": user, "x_m": x_m, "y_m": y_m}


def _usual_loss_db(metres: float) -> float:
    """The default path loss, as a function of the user's."""
    return 140.7 + 36.7 * np.log10(metres / 1000)


def _queueing(seats: int) -> _Job:
    """Under an overload that keeps every seat taken."""
    fields = {"scheduler": "deadline", "arrival_rate_hz": 2, "deadline_s": 60, "failure_cost": 99}
    env = gym.make(DYNAMIC_ID, quota=seats, input_bits=1e4, duration_s=60, **fields)  # type: ignore[arg-type]
    env.reset(seed=0)

    def step() -> None:
        _, _, terminated, _, _ = env.step(1)
        if terminated:
            env.reset()

    return _Job(step, cycle=4400)


def _episodes(duration_s: float, **settings: Any) -> _Job:
    """Whole dynamic episodes in which everyone computes locally, which is a steady load."""
    env = gym.make(DYNAMIC_ID, duration_s=duration_s, **settings)

    def play() -> None:
        env.reset(seed=0)
        while not env.step(0)[2]:
            pass

    return _Job(play)


def _vector_episodes(**settings: Any) -> _Job:
    env = gym.make_vec(DYNAMIC_ID, 64, duration_s=3, **settings)

    def play() -> None:
        env.reset(seed=0)
        while not env.step(np.zeros(64, int))[2].any():
            pass

    return _Job(play)


class _Outages(Extension):
    """It reads the state, and sets one field."""

    def update(self, world: World) -> None:
        world.set(server_hz=4e9 * (world.rng.random(len(world.state.hosts.hz)) > 0.05))


class _Chain(Extension):
    def __init__(self, parts: int) -> None:
        self.parts = parts

    def update(self, world: World) -> None:
        for whole in world.arrived:
            last: list[int] = []
            for _ in range(self.parts):
                last = [world.add_task(input_bits=0, cycles=1e6, part_of=whole, after=last)]


def _chain(parts: int) -> _Job:
    env = gym.make(DYNAMIC_ID, extensions=[_Chain(parts)], deadline_s=1000)

    def play() -> None:
        env.reset(seed=0, options={"tasks": [[0, 0, 1e6, 1e9]]})
        while not env.step(0)[2]:
            pass

    return _Job(play)


def _scoring_ratio() -> float:
    """The model's own row. `compare` also plays JCORAMS, for the paired differences."""
    from stable_baselines3 import PPO

    env: Any = gym.make_vec(DYNAMIC_ID, 100)
    seeds = instance_seeds(0, 100)
    model: Any = PPO("MlpPolicy", gym.make(DYNAMIC_ID), seed=0, device="cpu")
    model.policy.action_net.bias.data[1] = 1.0  # Mostly the cheapest link, and no long waits.

    def by_hand() -> None:
        seen, _ = env.reset(seed=seeds[0])
        over = np.zeros(env.num_envs, bool)
        while not over.all():
            seen, _, terminated, *_ = env.step(model.predict(seen, deterministic=True)[0])
            over |= terminated

    def scored() -> None:
        score("model", baselines.from_model(model), env.scenario, seeds)

    with one_thread():
        seconds = _seconds({"by hand": _Job(by_hand), "scored": _Job(scored)}, rounds=2, trials=1)
    return seconds["scored"] / seconds["by hand"]


def _deciding(name: str, preset: str, count: int) -> _Job:
    policy = baselines.make(name)
    scenario = Scenario.load(preset)
    instances = itertools.cycle([scenario.sample(seed) for seed in range(count)])
    return _Job(lambda: policy.decide(next(instances)), cycle=count)


def _seconds(jobs: dict[str, _Job], rounds: int, trials: int = 3) -> dict[str, float]:
    """Each job's best mean over short bursts. They take turns, so all meet the same machine."""

    def burst(job: _Job, calls: int) -> float:
        began = time.perf_counter()
        for _ in range(calls):
            job.call()
        return (time.perf_counter() - began) / calls

    calls = {}
    best = dict.fromkeys(jobs, np.inf)
    with progress_bar("timing", rounds) as show:
        for name, job in jobs.items():
            job.call()  # The first call may load kernels.
            cycles_in_a_burst = int(_BURST_S / burst(job, trials) / job.cycle)
            calls[name] = job.cycle * max(1, cycles_in_a_burst)
        for done in range(rounds):
            for name, job in jobs.items():
                best[name] = min(best[name], burst(job, calls[name]) / job.units)
            show(done + 1)
    return best
