"""`raw_ppo`, its network and its training; and `ppo` with a network of one's own."""

import json
import runpy
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch

import baselines
from baselines._policies.dynamic.raw_ppo import WEIGHTS
from baselines.benchmark import compare
from baselines.training import Environments, PpoSettings, RouteNetwork, Run, ppo
from baselines.training._advantages import luck_of_copies
from mec_env import SuiteEnv, SuiteVectorEnv
from tests.helpers.paths import TRAIN

BRIEF = "--scenario split --set duration_s=2 --instances 1 --checkpoints 1"


def shipped_network():
    network = RouteNetwork()
    with np.load(WEIGHTS) as saved:
        network.load_state_dict({name: torch.tensor(saved[name]) for name in network.state_dict()})
    return network


def small_envs(copies=2):
    vector = SuiteVectorEnv(4, scenario="small", duration_s=2, autoreset_mode="SameStep")
    return Environments([vector], 0, copies)


@pytest.mark.slow
@pytest.mark.parametrize("task", ["harvest", "split", "classes"])
def test_the_policy_takes_the_networks_likeliest_action(task):
    env = SuiteVectorEnv(4, scenario=task)
    network = shipped_network()
    policy = baselines.make("raw_ppo")
    seen, _ = env.reset(seed=0)
    for _ in range(40):
        actions = policy.act(seen, env.action_masks())
        asked = torch.tensor(seen), torch.tensor(env.action_masks())
        best = network(*asked, torch.tensor(actions))[1]
        for column in range(1, 5):
            for shift in (-1, 1):
                other = actions.copy()
                other[:, column] = (other[:, column] + shift).clip(0, 8)
                assert (network(*asked, torch.tensor(other))[1] <= best + 1e-3).all()
        asked[1][:, 14:] = False  # With all controls off, only the choice counts.
        choices = [network(*asked, torch.full((4, 5), k))[1] for k in range(14)]
        choices = torch.stack(choices, 1).detach()
        assert choices.exp().sum(1) == pytest.approx(1, rel=1e-4)
        assert (choices[range(4), actions[:, 0]] > choices.amax(1) - 1e-3).all()
        seen = env.step(actions)[0]


def test_the_policy_scores_what_its_actions_do_in_the_environment():
    env = SuiteEnv(scenario="harvest", duration_s=5)
    policy = baselines.make("raw_ppo")
    results = compare("raw_ppo", env, instances=1)
    seen, _ = env.reset(seed=results.instance_seeds[0])
    ended = False
    while not ended:
        seen, _, ended, _, info = env.step(policy.act(seen[None], env.action_masks()[None])[0])
    assert info["mean_overhead"] == pytest.approx(results.policies["raw_ppo"]["overhead"][0])


def test_weights_of_another_policy_are_refused():
    with pytest.raises(ValueError, match="does not hold weights that train/suite"):
        baselines.make("raw_ppo", weights=WEIGHTS.with_name("generalist.npz"))


def test_copies_meet_the_same_tasks_and_start_anew_together():
    envs = small_envs()
    [vector] = envs.envs
    actions = torch.tensor([[0] * 5, [13] + [0] * 4] * 2)
    assert vector.instances[0] == vector.instances[1] != vector.instances[2]
    moments = [envs.moment()]
    for _ in range(60):
        envs.step(actions)
        moments.append(envs.moment())
    assert (torch.stack(moments).diff(dim=0) > 0).all()
    assert vector.instances[0] != vector.instances[1]
    envs.gather_copies()
    assert vector.instances[0] == vector.instances[1] != vector.instances[2]
    with pytest.raises(ValueError, match=r"copies \(3\) must divide"):
        small_envs(3)
    with pytest.raises(ValueError, match="SameStep"):
        Environments([SuiteVectorEnv(2, scenario="small")], 0)


def test_luck_is_what_the_other_copy_had_at_that_moment_or_next():
    moments = torch.tensor([[0.0, 1], [1, 3], [2, 4], [5, 4.5]])
    advantages = torch.tensor([[1.0, 10], [2, 20], [3, 30], [4, 40]])
    expected = np.array([[0, 2], [10, 4], [20, 4], [0, 4]]) / 1.3
    assert luck_of_copies(advantages, moments, 2).numpy() == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", ["suite --rollout 16 --episodes 2 --batch-size 16", "suite_stock --algorithm SAC"]
)
def test_a_script_trains_and_resumes(line, tmp_path, monkeypatch):
    name, *flags = f"{line} {BRIEF} --out {tmp_path}".split()
    for steps in (128, 256):
        monkeypatch.setattr(sys, "argv", ["", *flags, "--steps", str(steps)])
        runpy.run_path(str(TRAIN / f"{name}.py"), run_name="__main__")
    curve = json.loads((tmp_path / "seed-0/run.json").read_text())["curve"]
    assert len(curve) >= 3 and curve[-1]["steps"] >= steps
    assert name != "suite" or curve[0]["overhead"] != curve[-1]["overhead"]


@pytest.mark.slow
def test_ppo_teaches_a_network_of_ones_own_and_resumes_it(tmp_path):
    def learn(settings):
        torch.manual_seed(0)
        network = RouteNetwork(8, 1)
        run = Run(settings, 0, "own")
        vector = SuiteVectorEnv(32, scenario=run.scenario, autoreset_mode="SameStep")
        envs = Environments([vector], 0, 4)
        network.standardise(envs)

        def act(seen, action_masks):
            return network(torch.tensor(seen)[None], torch.tensor(action_masks)[None])[0][0].numpy()

        policy = baselines.from_agent(act, SuiteEnv(scenario=run.scenario))
        ppo(run, network, envs, torch.optim.Adam(network.parameters()), policy)
        return [point["overhead"] for point in run.curve]

    options = {"rollout": 32, "batch_size": 128, "trace_s": 0.3, "learning_rate": 0.01}
    settings = PpoSettings(str(tmp_path), 8192, (0,), "small", ("duration_s=5",), 1, **options)
    before, after = learn(settings)
    assert after < before / 2
    assert learn(replace(settings, steps=9216))[-1] < before / 2
