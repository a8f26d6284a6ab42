"""An extension's own action: from its rules, from an agent of Slots, or through `PlacedBy`."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO

import baselines
from baselines.benchmark import compare
from mec_env import Decision, DynamicEnv, SlotsEnv
from mec_env.sb3 import make_vec_env
from tests.helpers.twists import Gate, Toll

DYNAMIC, SLOTS = "MEC-HetNet-Dynamic-v0", "MEC-HetNet-Slots-v0"
SMALL = {"scenario": "small", "duration_s": 3, "arrival_rate_hz": 0.7}


def run(env, action):
    env.reset(seed=1)
    steps = [env.step(action)]
    while not steps[-1][2]:
        steps.append(env.step(action))
    return steps


@pytest.mark.parametrize(
    ("extensions", "continuous", "space"),
    [
        ([Toll()], True, spaces.Box(-1, 1, (6 * 5 + 3,))),
        ([Toll(), Gate()], True, spaces.Box(-1, 1, (6 * 5 + 3 + 3,))),
        ([Gate()], False, spaces.MultiDiscrete([5] * 6 + [3])),
        ([Toll()], False, spaces.Tuple([spaces.MultiDiscrete([5] * 6), spaces.Box(-1, 1, (3,))])),
    ],
)
@pytest.mark.filterwarnings("ignore:.*infinity")
def test_its_action_joins_the_users(extensions, continuous, space):
    fields = SMALL | {"extensions": extensions, "continuous": continuous, "send_queue": True}
    env, vector = gym.make(SLOTS, **fields).unwrapped, gym.make_vec(SLOTS, 2, **fields)
    assert env.action_space == space
    check_env(env, skip_render_check=True)
    env.reset(seed=0)
    vector.reset(seed=0)
    vector.action_space.seed(0)
    for _ in range(20):
        actions = vector.action_space.sample()
        first = tuple(part[0] for part in actions) if isinstance(actions, tuple) else actions[0]
        assert (env.step(first)[0] == vector.step(actions)[0][0]).all()
    if isinstance(space, spaces.MultiDiscrete):
        assert env.action_masks().shape == (space.nvec.sum(),)


def test_every_slot_is_a_step_and_an_agent_that_copies_a_rule_gets_its_score():
    dear = Toll()
    dear.rule = "dear"
    steps = run(SlotsEnv(extensions=[Toll()], **SMALL), (np.ones(6, int), np.ones(3)))
    by_rule = run(DynamicEnv(extensions=[dear], raw=True, **SMALL), 1)
    assert steps[-1][4] == pytest.approx(by_rule[-1][4])
    assert len(steps) == steps[-1][4]["slots"] >= 30
    assert steps[0][0].shape == (6 * (15 + 3 * 12) + 3,)


def test_a_new_action_changes_the_terms_of_the_same_step():
    env = SlotsEnv(extensions=[Gate()], continuous=True, **SMALL)
    run(env, np.hstack([[-1, -1, -1, 1, 0] * 6, [-1, -1, 1]]))
    assert set(env.tasks["host"]) == {2}


def test_under_a_decision_its_own_rule_acts():
    env = SlotsEnv(extensions=[Toll()], **SMALL)
    steps = run(env, Decision(0))
    assert steps[-1][4]["charged"] == pytest.approx(0.06 * (len(steps) - 1))


@pytest.mark.parametrize("policy", ["priced", "jcorams", "lyapunov"])
@pytest.mark.parametrize("every", [1, 4])
def test_an_agent_under_the_wrapper_gets_the_row_of_the_rule_that_it_copies(policy, every):
    fields = SMALL | {"extensions": [Toll()], "send_queue": every > 1}
    env = baselines.PlacedBy(gym.make(DYNAMIC, **fields), policy, every)
    agent = baselines.from_agent(lambda seen: np.ones(3), env)
    found = compare(
        {"agent": agent, "rule": f"{policy}:act=dear", "free": policy}, env.unwrapped, instances=2
    )
    overheads = {name: columns["overhead"].tolist() for name, columns in found.policies.items()}
    assert overheads["agent"] == overheads["rule"] != overheads["free"]
    assert found.played["rule"]["act"] == "dear"
    steps = run(pickle.loads(pickle.dumps(env)), np.ones(3))
    info = steps[-1][4]
    assert len(steps) == -(-info["slots"] // every)
    assert sum(step[1] for step in steps) == pytest.approx(info["credit"] - info["overhead"])


def test_a_model_that_learned_the_action_is_scored_with_no_work_by_hand(tmp_path):
    fields = SMALL | {"extensions": [Toll()]}
    wrapped = baselines.PlacedBy(gym.make(DYNAMIC, **fields))
    joint = PPO("MlpPolicy", make_vec_env(SLOTS, 2, continuous=True, **fields), seed=0)
    joint.save(tmp_path / "joint")
    models = {"wrapped": PPO("MlpPolicy", wrapped, seed=0), "joint": joint}
    found = compare(models | {"loaded": PPO.load(tmp_path / "joint")}, wrapped, instances=1)
    for name, env in {"wrapped": wrapped, "joint": SlotsEnv(continuous=True, **fields)}.items():
        seen, info = env.reset(seed=found.instance_seeds[0])
        while not info:
            seen, *_, info = env.step(models[name].predict(seen, deterministic=True)[0])
        assert found.policies[name]["overhead"] == pytest.approx(info["mean_overhead"], rel=1e-4)
    assert found.policies["loaded"]["overhead"] == pytest.approx(
        found.policies["joint"]["overhead"]
    )
    with pytest.raises(ValueError, match="it acts with Toll"):
        compare(joint, "small", dynamic=True, instances=1)


def test_what_is_refused():
    with pytest.raises(ValueError, match="an extension that has an action_space"):
        baselines.PlacedBy(gym.make(DYNAMIC))
    with pytest.raises(TypeError, match="wraps one MEC-HetNet-Dynamic-v0"):
        baselines.PlacedBy(gym.make(SLOTS, extensions=[Toll()]))
    with pytest.raises(ValueError, match="did you mean 'dear'"):
        compare("priced:act=deer", dynamic={"extensions": [Toll()]})
    with pytest.raises(ValueError, match="and there is none"):
        compare("priced:act=dear", dynamic=True)
    with pytest.raises(ValueError, match="the extensions' 1 elements after the users'"):
        run(SlotsEnv(extensions=[Gate()], **SMALL), np.zeros(6, int))
