"""What mypy tells a user about a script that uses the package.

All cases go into one script, since a run of mypy takes seconds. To add a case, add a line to
`REVEALED`, `ACCEPTED` or `REJECTED`, and any name that it needs to `SETUP`.
"""

import re
import subprocess
import sys
from collections import defaultdict

import pytest

from tests.helpers.paths import ROOT

SETUP = """
import numpy as np

import baselines
import mec_env
from baselines.benchmark import compare, sweep, tune
from mec_env import WAIT, Decision, Extension, Instance, Scenario, State, Terms, World

scenario = Scenario()
instance = scenario.sample(0)
env = mec_env.DynamicEnv()
state = env.state
vector = mec_env.DynamicVectorEnv(4)
world: World
"""

REVEALED = {
    "state.time_s": "float",
    "state.user": "int",
    "state.users.cycles": "ndarray[...]",
    "state.terms.cost": "ndarray[...]",
    "state.routes().link": "ndarray[...]",
    "vector.state.time_s": "ndarray[...]",
    "vector.state[0].time_s": "float",
    "Decision(1).link": "int | integer[Any] | ndarray[...",
    "Extension().update": "def (world: World)",
    "world.state.hosts.hz": "ndarray[...]",
    "scenario.num_users": "int",
    'scenario.dynamics["slot_s"]': "float | Any",
    "mec_env.evaluate(instance, [0]).overhead": "float",
    'compare(["jcorams"], env)': "Results",
    'compare("jcorams", suite="default")': "Results",
    'compare(suite="all")': "Leaderboard",
    'sweep("num_users", range(3), "jcorams", {"quota": 2})': "Sweep",
    'tune("small")': "Policy",
    'baselines.make("search", env, moves=3)': "Policy",
}
"""Expressions, each with its type. Modules are left out, and `...` stands for any text."""

ACCEPTED = """
def soonest(state: State) -> Decision:
    routes = state.routes()
    seconds = routes.upload_s + routes.travel_s + state.terms.after_s[state.user, 1 + routes.host]
    if not len(seconds) or state.time_s + state.slot_s > 3:
        return Decision(WAIT)
    return Decision(routes.link[seconds.argmin()], routes.host[seconds.argmin()])

class Fees(Extension):
    def update(self, world: World) -> None:
        world.set(server_hz=world.state.hosts.hz / 2, quota=[1, 2, 3], lasting=False)
        world.charge(np.float32(0.5) * world.scenario.dynamics["slot_s"])
        for row in world.arrived:
            first = world.add_task(input_bits=1e6, cycles=10**9, part_of=row)
            world.add_task(input_bits=0, cycles=world.rng.uniform(), part_of=row, after=[first])

    def terms(self, world: World) -> Terms:
        return Terms(closed=world.state.terms.cost > 1, cost=[0, 1.5], after_s=np.float32(1))

    def act(self, world: World) -> int:
        return 0

Decision(np.int64(3), host=None, share=np.float32(0.5), power_w=0.1, priority=2)
Decision(np.zeros(4, int), host=[None, 1, 2, None], local_hz=np.ones(4))
Decision([[0, 1], [WAIT, 2]])
env.step(soonest(state))
vector.state.time_s.max() + vector.state.user[0] + vector.state.users.cycles[0, 1]

tiers = {"scheduler": "fcfs", "cloud_hz": 8e9}
Scenario(num_users=np.int64(3), area_m=170, cycles={"uniform": [5e8, 1e9]}, dynamics=tiers)
Scenario(dynamics={**tiers, "extensions": [Fees()]}, server_sites=[[0, 0]], tasks="tasks.csv")
Scenario.load("small", quota=None, fading="none").replace(dynamics=scenario.dynamics)
Scenario(**scenario.to_dict())
for name in ("slot_s", "deadline_s"):
    print(2 * scenario.dynamics[name], scenario.dynamics is None)
Instance(gain=np.ones((2, 1, 1)), cycles=[1e9, 2e9], quota=1, interference=False)

policies = {"mine": baselines.from_rule(soonest), "seeds": ["runs/a", "runs/b"], "rival": "jcorams"}
compare(policies, scenario, dynamic={"duration_s": 2}).summary()["mine"]["mean_overhead"]
compare([baselines.from_agent(lambda seen: 1, env), "priced"], instances=3, out="results")
"""
"""Ordinary uses, none of which may draw an error."""

REJECTED = {
    "Scenario(num_userz=3)": 'Unexpected keyword argument "num_userz"',
    'Scenario.load("small", num_userz=3)': 'Unexpected keyword argument "num_userz"',
    "scenario.replace(num_userz=3)": 'Unexpected keyword argument "num_userz"',
    'Scenario(num_users="3")': 'Argument "num_users" to "Scenario" has incompatible type',
    "scenario.num_userz": 'has no attribute "num_userz"',
    "Instance(gain=[[[1.0]]], cyclez=1)": 'Unexpected keyword argument "cyclez"',
    "state.userz": 'has no attribute "userz"',
    "state.users.cyclez": 'has no attribute "cyclez"',
    "Decision(1.5)": 'Argument 1 to "Decision" has incompatible type "float"',
    'compare("jcorams").sumary()': 'has no attribute "sumary"',
    "Terms(costs=1)": 'Unexpected keyword argument "costs"',
    "world.set(server_hzz=1)": 'Unexpected keyword argument "server_hzz"',
}
"""Mistakes, each with a part of the error that it draws."""


def reveal(expression):
    return f"reveal_type({expression})"


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    """What mypy says of each line of the script, by the line's text."""
    lines = [*SETUP.splitlines(), *ACCEPTED.splitlines(), *map(reveal, REVEALED), *REJECTED]
    script = tmp_path_factory.mktemp("types") / "users_script.py"
    script.write_text("\n".join(lines), encoding="utf-8")
    # In the project's folder, mypy finds the package and reuses the cache of `make lint`.
    command = [sys.executable, "-m", "mypy", str(script)]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    found = defaultdict(str)
    for number, message in re.findall(r"users_script\.py:(\d+): (.*)", run.stdout):
        found[lines[int(number) - 1]] += message + "\n"
    assert found, run.stdout + run.stderr
    return found


@pytest.mark.slow
def test_mypy_reveals_real_types(messages):
    for expression, expected in REVEALED.items():
        without_modules = re.sub(r"(\w+\.)+(?=\w)", "", messages[reveal(expression)])
        pattern = re.escape(expected).replace(re.escape("..."), ".*")
        assert re.fullmatch(f'note: Revealed type is "{pattern}"\n', without_modules), expression


def test_mypy_accepts_ordinary_uses(messages):
    lines = (SETUP + ACCEPTED).splitlines()
    assert {line: messages[line] for line in lines if messages[line]} == {}


def test_mypy_rejects_mistakes(messages):
    for mistake, error in REJECTED.items():
        assert error in messages[mistake], mistake
