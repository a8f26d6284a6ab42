"""What the user gave is what plays, a guess is printed, and two accounts must agree."""

import inspect
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize
from torch import nn

import baselines
from baselines.benchmark import Results, compare
from baselines.training import Run, Settings, fit
from mec_env import WAIT, Decision
from mec_env.sb3 import make_vec_env
from tests.helpers.models import Missing, Shifted, Thrifty, lively, reloaded
from tests.helpers.results import overheads
from tests.helpers.scoring import DYNAMIC, SEQUENTIAL, SHORT, SMALL, by_hand, scored, trained


def single(**settings):
    return gym.make(DYNAMIC, scenario=SHORT, **settings)


def vector(wrap=lambda env: env, **settings):
    return DummyVecEnv([lambda: wrap(single(**settings))])


def notes(policy):
    return compare({"it": policy}, SHORT, dynamic=True, instances=1).notes


@pytest.mark.parametrize("algorithm", [PPO, DQN])
def test_evidence_of_normalising_outweighs_a_signature(algorithm, tmp_path):
    model = trained(vector(), algorithm)
    model.observation_space.mec_hetnet["wrappers"] = []  # As release 0.3 saved it.
    model.save(tmp_path / "bare.zip")
    env = VecNormalize(vector())
    model = lively(algorithm.load(tmp_path / "bare.zip", env).learn(32))
    loaded = reloaded(model, tmp_path)
    for policy in (lambda: loaded, lambda: baselines.from_agent(loaded, single())):
        with pytest.raises(ValueError, match="statistics are missing"):
            scored(policy())
    with pytest.raises(ValueError, match="statistics are missing"):
        scored((loaded, VecNormalize(vector(), norm_obs=False)))
    with pytest.raises(ValueError, match="network alone does not show"):
        scored(model.policy)
    assert scored((loaded, env)) == scored((model.policy, env)) == by_hand(model, env)


def test_a_model_that_is_loaded_without_its_normaliser_is_doubted(tmp_path):
    trained(VecNormalize(vector())).save(tmp_path / "model.zip")
    with pytest.warns(UserWarning, match="may have been trained under VecNormalize"):
        scored(PPO.load(tmp_path / "model.zip", vector()))


def test_the_masks_of_a_reward_wrapper_are_played():
    model = trained(env := vector(Thrifty), MaskablePPO)
    assert scored(model) == scored(baselines.from_agent(model, env)) == by_hand(model, env)
    assert scored(model) != by_hand(model, vector())


def test_a_layer_of_a_harmless_class_is_dropped_only_if_an_episode_is_the_same_without_it():
    def tamper(env):
        env = gym.wrappers.TransformReward(env, abs)
        env.action_masks = Thrifty(env.env).action_masks
        return env

    model = trained(env := vector(tamper), MaskablePPO)
    assert scored(model) == by_hand(model, env) != scored(trained(vector(), MaskablePPO))


def test_a_wrapper_that_is_known_to_be_missing_is_warned_of(tmp_path):
    run = Run(Settings(str(tmp_path), 32, scenario="small", checkpoints=1), 0, "PPO")
    env = DummyVecEnv([lambda: Shifted(gym.make(SEQUENTIAL, scenario="small"))])
    fit(run, PPO, "MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1)
    for model in (PPO.load(run.folder / "model.zip"), trained(env)):
        with pytest.warns(UserWarning, match="Shifted, and is played without"):
            baselines.from_agent(model, gym.make(SEQUENTIAL))
        assert not compare(baselines.from_agent(model, env), SMALL, instances=1).notes


def test_saving_a_model_reads_no_call_stack(monkeypatch):
    space = trained(vector(Shifted)).observation_space
    monkeypatch.setattr(inspect, "currentframe", pytest.fail)
    assert b"mec_env" not in pickle.dumps(space)


def test_where_we_chose_the_environment_the_table_says_so(tmp_path):
    model = trained(env := VecNormalize(vector(candidates=3)))
    assert not notes(model)
    [note] = notes((reloaded(model, tmp_path), pickle.loads(pickle.dumps(env))))
    assert note.startswith("it played in MEC-HetNet-Dynamic-v0, candidates=3, under VecNormalize.")
    cut_short = trained(vector(max_episode_steps=3))
    assert "under no wrapper" in notes(cut_short)[0]
    assert scored(cut_short) == by_hand(cut_short, vector())


class Halved(gym.RewardWrapper):
    def reward(self, reward):
        return reward / 2


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_wrappers_in_other_processes_are_seen():
    halved, masked = (
        SubprocVecEnv([lambda wrap=wrap: gym.wrappers.ClipReward(wrap(single()), 0)], "fork")
        for wrap in (Halved, Thrifty)
    )
    assert "under no wrapper" in notes(trained(halved))[0]
    with pytest.raises(ValueError, match="is in another process"):
        scored(trained(masked))
    halved.close()
    masked.close()


def first_link(seen):
    return np.ones(seen.shape[:-1], int)


@pytest.mark.parametrize("mode", [None, *AutoresetMode])
def test_a_wrapper_that_reports_another_overhead_is_warned_of(mode):
    env = Missing(single())
    if mode:
        env = SyncVectorEnv([lambda: Missing(single())] * 2, autoreset_mode=mode)
    expected = scored(baselines.from_agent(first_link, single()), count=2)
    with pytest.warns(UserWarning, match="reports an overhead of") as caught:
        policies = {"it": baselines.from_agent(first_link, env)}
        results = compare(policies, SHORT, dynamic=True, instances=2)
    [warning] = caught
    assert overheads(results)["it"] == expected
    assert any(
        f"{score + 0.5:.4g} where the simulator counts {score:.4g}" in str(warning.message)
        for score in expected
    )
    assert results.notes == [str(warning.message)]


def test_an_environment_as_a_scenario_names_the_wrappers_that_baselines_will_not_face():
    with pytest.warns(UserWarning, match=r"will not face [\w.]+Missing; pass env.unwrapped"):
        compare("local", Missing(single()), instances=1)
    stacked = gym.wrappers.FrameStackObservation(Halved(single()), 2)
    for env in (Missing(single()).unwrapped, stacked, VecNormalize(vector())):
        assert compare("local", env, instances=1).scenario == SHORT


def test_every_vector_is_scored():
    expected = scored(baselines.from_agent(first_link, single()))
    before_1_4 = SyncVectorEnv([single] * 2)
    before_1_4.env_fns = (make for make in [])
    list(before_1_4.env_fns)
    for env in (
        gym.make_vec(DYNAMIC, 3, autoreset_mode=AutoresetMode.DISABLED),
        SyncVectorEnv([single] * 3, autoreset_mode=AutoresetMode.DISABLED),
        before_1_4,
    ):
        policy = baselines.from_agent(first_link, env)
        assert scored(policy) == scored(pickle.loads(pickle.dumps(policy))) == expected


def test_parts_are_resumed_only_for_the_same_network(tmp_path, monkeypatch):
    def model(activation):
        options = {"seed": 0, "policy_kwargs": {"activation_fn": activation}}
        return lively(PPO("MlpPolicy", make_vec_env(SEQUENTIAL), **options))

    monkeypatch.setattr(Results, "save", lambda *_: None)
    monkeypatch.setattr("baselines.benchmark._compare.forget_parts", lambda out: None)
    tanh, relu = (
        scored(model(activation), SMALL, out=tmp_path) for activation in (nn.Tanh, nn.ReLU)
    )
    assert tanh != relu == scored(model(nn.ReLU), SMALL)
    monkeypatch.setattr("baselines._parallel.fan_out._run", pytest.fail)  # No part is left to do.
    assert scored(model(nn.ReLU), SMALL, out=tmp_path) == relu


class Dithering:
    def __init__(self):
        self.generator = np.random.default_rng()

    def reseed(self, seed):
        self.generator = np.random.default_rng(seed)

    def __call__(self, state, odds=0.5):
        return Decision(0 if self.generator.random() < odds else WAIT)

    def act(self, seen, choices=3):
        return self.generator.integers(choices)

    def links(self, instance, choices=3):
        return self.generator.integers(choices, size=instance.num_users)


@pytest.mark.parametrize(
    "make",
    [
        lambda agent: baselines.from_rule(partial(agent, odds=0.5)),
        lambda agent: baselines.from_rule(partial(Dithering.__call__, agent)),
        lambda agent: baselines.from_agent(partial(agent.act, choices=3), single()),
        lambda agent: partial(agent.links, choices=3),
    ],
)
def test_a_partial_is_reseeded(make):
    assert scored(make(Dithering())) == scored(make(Dithering()))


def test_a_static_agent_of_one_size_is_told_why_it_cannot_play_episodes():
    agent = baselines.from_agent(lambda seen: np.zeros(36, int), gym.make("MEC-HetNet-v0"))
    with pytest.raises(ValueError, match="asked only about the users who wait"):
        compare(agent, suite="steady", instances=1)
