"""Any agent is scored as a rollout by hand scores it, or is refused with the remedy."""

import pickle
from dataclasses import dataclass
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecFrameStack,
    VecNormalize,
    unwrap_vec_normalize,
)

import baselines
from baselines.benchmark import compare
from baselines.training import Run, Settings, fit
from mec_env import Scenario, evaluate
from mec_env.sb3 import make_vec_env
from tests.helpers.models import Mirrored, Shifted, lively, reloaded

JOINT = "mec_env:MEC-HetNet-v0"
SEQUENTIAL = "mec_env:MEC-HetNet-Sequential-v0"
SCENARIO = Scenario.load("small", num_users=8)
SEEDS = compare("local", SCENARIO, instances=5).instance_seeds


def single(env_id=SEQUENTIAL, **settings):
    return gym.make(env_id, scenario=SCENARIO, **settings)


def vector(*layers, env_id=SEQUENTIAL, **settings):
    def make():
        env = single(env_id, **settings)
        for layer in layers:
            env = layer(env)
        return env

    return DummyVecEnv([make])


def trained(env, algorithm=PPO):
    if algorithm is RecurrentPPO:
        kind = "MlpLstmPolicy"
    elif isinstance(env.observation_space, gym.spaces.Dict):
        kind = "MultiInputPolicy"
    else:
        kind = "MlpPolicy"
    options = {"buffer_size": 99} if algorithm is DQN else {"n_steps": 64, "n_epochs": 1}
    if algorithm is RecurrentPPO:
        options |= {"batch_size": 64, "policy_kwargs": {"lstm_hidden_size": 16}}
    return lively(algorithm(kind, env, seed=0, device="cpu", **options).learn(64))


def by_hand(agent, env):
    """The loop that a user would write. It leaves the statistics frozen."""
    (unwrap_vec_normalize(env) or env).training = False
    for inner in env.unwrapped.envs:
        if inner.has_wrapper_attr("update_running_mean"):
            inner.set_wrapper_attr("update_running_mean", False)
    overheads = []
    for seed in SEEDS:
        env.seed(seed)
        seen = env.reset()
        state = None
        infos = [{}]
        while "overhead" not in infos[0]:
            masked = isinstance(agent, MaskablePPO)
            masks = {"action_masks": np.stack(env.env_method("action_masks"))} if masked else {}
            action, state = agent.predict(seen, state, deterministic=True, **masks)
            seen, _, _, infos = env.step(action)
        overheads.append(infos[0]["overhead"])
    return overheads


def scored(policy, **options):
    results = compare({"it": policy}, SCENARIO, instances=len(SEEDS), **options)
    return results.policies["it"]["overhead"].tolist()


class Remembering(gym.ObservationWrapper):
    """Its state outlives an episode, and no library knows how to freeze it."""

    seen = 0

    def observation(self, observation):
        self.seen += 1
        return observation * np.float32(np.cos(self.seen))


@dataclass
class Case:
    env: callable
    algorithm: type = PPO
    loaded: str = "equal"
    """What becomes of the model once it has lost its environment: equal, refused or noted."""


STACK = partial(wrappers.FrameStackObservation, stack_size=3)
CASES = {
    "plain": Case(vector),
    "plain DQN": Case(vector, DQN),
    "masks": Case(vector, MaskablePPO),
    "memory": Case(vector, RecurrentPPO),
    "flattened": Case(lambda: vector(wrappers.FlattenObservation, env_id=JOINT)),
    "VecNormalize": Case(lambda: VecNormalize(vector()), loaded="refused"),
    "VecNormalize, DQN": Case(lambda: VecNormalize(vector()), DQN, "refused"),
    "VecNormalize, joint": Case(lambda: VecNormalize(vector(env_id=JOINT)), loaded="refused"),
    "rewards normalised": Case(lambda: VecNormalize(vector(), norm_obs=False)),
    "NormalizeObservation": Case(lambda: vector(wrappers.NormalizeObservation), loaded="refused"),
    "frame stack": Case(lambda: vector(STACK), loaded="refused"),
    "VecFrameStack": Case(lambda: VecFrameStack(VecNormalize(vector()), 3), loaded="refused"),
    "fallback": Case(lambda: vector(env_id=JOINT, fallback=True)),
    "observation wrapper": Case(lambda: vector(Mirrored), MaskablePPO, "noted"),
    "action wrapper": Case(lambda: vector(Shifted), loaded="noted"),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_an_agent_scores_what_it_scores_by_hand_or_is_refused(case, tmp_path):
    env = case.env()
    model = trained(env, case.algorithm)
    loaded = reloaded(model, tmp_path)
    live = scored(model)
    through_from_agent = scored(baselines.from_agent(loaded, env))
    after_a_journey = scored(pickle.loads(pickle.dumps(baselines.from_agent(model, env))))
    expected = by_hand(model, env)
    assert live == through_from_agent == after_a_journey == pytest.approx(expected, rel=1e-6)
    if case.loaded == "refused":
        with pytest.raises(ValueError, match=r"from_agent\(model, env\)"):
            scored(loaded)
    elif case.loaded == "noted":
        assert scored(loaded) != live
        assert "under no wrapper. If it trained" in compare(loaded, SCENARIO, instances=1).notes[0]
    else:
        assert scored(loaded) == live


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["VecNormalize", "NormalizeObservation", "VecFrameStack", "fallback"]
)
def test_a_saved_run_keeps_its_wrappers_and_resumes_their_statistics(name, tmp_path):
    class Keeping(PPO):
        def learn(self, *args, **kwargs):
            models.append(lively(super().learn(*args, **kwargs)))

    models = []
    for steps in (64, 128):
        settings = Settings(str(tmp_path), steps, scenario="small", set=("num_users=8",))
        env = CASES[name].env()
        kind = "MultiInputPolicy" if name == "fallback" else "MlpPolicy"
        fit(Run(settings, 0, "PPO"), Keeping, kind, env, n_steps=64, n_epochs=1)
    if name != "fallback":
        running = env.envs[0].obs_rms if name == "NormalizeObservation" else env.obs_rms
        assert 128 <= running.count < 160
    expected = pytest.approx(by_hand(models[-1], env), rel=1e-6)
    assert scored(tmp_path / "seed-0") == expected
    assert scored(tmp_path / "seed-0", jobs=2) == expected


def test_a_loaded_vec_normalize_travels_to_workers():
    env = VecNormalize(vector())
    model = trained(env)
    loaded = pickle.loads(pickle.dumps(env))
    expected = pytest.approx(by_hand(model, env), rel=1e-6)
    model.env = None

    def act(observation):
        return model.policy.predict(loaded.normalize_obs(observation), deterministic=True)[0]

    for policy in (
        baselines.from_model(model, normalize=loaded),
        baselines.from_agent(act, single),
    ):
        for _ in range(2):
            policy = pickle.loads(pickle.dumps(policy))
        assert scored(policy) == expected


@pytest.mark.slow
def test_scores_are_resumed_only_under_the_same_loaded_statistics(tmp_path, monkeypatch):
    env = VecNormalize(vector())
    model = trained(env)
    model.env = None
    monkeypatch.setattr("baselines.benchmark._compare.forget_parts", lambda out: None)

    def score(**options):
        return scored((model, pickle.loads(pickle.dumps(env))), **options)

    before = score(out=tmp_path)
    env.obs_rms.mean += 1
    assert score(out=tmp_path) == score() != before


def test_a_run_is_not_resumed_under_other_statistics(tmp_path):
    def learn(steps, env):
        run = Run(Settings(str(tmp_path), steps, scenario="small"), 0, "PPO")
        fit(run, PPO, "MlpPolicy", env, n_steps=64, n_epochs=1)

    learn(64, VecNormalize(vector()))
    before = (tmp_path / "seed-0/model.zip").read_bytes()
    with pytest.raises(ValueError, match="other normalising wrappers"):
        learn(128, vector())
    assert (tmp_path / "seed-0/model.zip").read_bytes() == before


def test_a_function_plays_any_form_of_an_environment():
    def last(observation, action_masks):
        return np.sum(action_masks, axis=-1) - 1

    env = single()
    expected = []
    for seed in SEEDS:
        seen, info = env.reset(seed=seed)
        while not info:
            seen, *_, info = env.step(last(seen, env.unwrapped.action_masks()))
        expected.append(info["overhead"])
    forms = [
        env,
        single,
        gym.make_vec(SEQUENTIAL, 3),
        gym.make_vec(SEQUENTIAL, 2, vectorization_mode="sync"),
        make_vec_env(SEQUENTIAL, 2),
    ]
    assert [scored(baselines.from_agent(last, form)) for form in forms] == [expected] * len(forms)


@pytest.mark.slow
def test_scoring_changes_nothing_and_depends_on_neither_order_nor_jobs():
    def noisy(observation):
        return int(abs(observation).argmax() + np.random.randint(3)) % 9  # noqa: NPY002

    env = Remembering(wrappers.NormalizeObservation(single()))
    env.reset(seed=0)
    env.step(1)
    twin = pickle.loads(pickle.dumps(env))
    policy = baselines.from_agent(noisy, env)
    instances = [SCENARIO.sample(seed) for seed in reversed(SEEDS)]
    backwards = [evaluate(instance, policy.decide(instance)).overhead for instance in instances]
    assert scored(policy) == scored(policy, jobs=2) == backwards[::-1]
    for _ in range(7):
        np.testing.assert_equal(env.step(2), twin.step(2))


def test_what_cannot_be_played_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match="no mec-hetnet environment inside"):
        baselines.from_agent(lambda seen: 0, gym.make("CartPole-v1"))
    with pytest.raises(TypeError, match="agent takes a function"):
        baselines.from_agent("ppo", single())
    with pytest.raises(ValueError, match="ended the episode before everyone had chosen"):
        scored(baselines.from_agent(lambda seen: 0, single(max_episode_steps=3)))
    with pytest.warns(UserWarning, match="has seen no observation"):
        baselines.from_agent(lambda seen: 0, lambda: wrappers.NormalizeObservation(single()))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_environments_in_other_processes_are_played_only_if_they_are_plain():
    plain, wrapped = (
        SubprocVecEnv([make], "fork")
        for make in (lambda: single(JOINT, fallback=True), lambda: Shifted(single()))
    )
    model = trained(plain)
    assert scored(model) == by_hand(model, vector(env_id=JOINT, fallback=True))
    with pytest.raises(ValueError, match="DummyVecEnv in place of a SubprocVecEnv"):
        scored(trained(wrapped))
    plain.close()
    wrapped.close()


def test_a_baseline_predicts_through_vec_normalize_and_refuses_other_wrappers():
    def mean_reward(env):
        env.seed(0)
        return evaluate_policy(baselines.make("jcorams", env), env, 2)[0]

    plain = make_vec_env(JOINT, 2, scenario=SCENARIO, max_episode_steps=5)
    assert mean_reward(VecNormalize(plain)) == mean_reward(plain) > 0
    policy = baselines.make("jcorams", VecNormalize(plain))
    for _ in range(2):
        policy = pickle.loads(pickle.dumps(policy))
    assert scored(policy) == scored("jcorams")
    env = wrappers.TransformObservation(
        single(JOINT), lambda seen: seen | {"channels": 2 * seen["channels"]}, None
    )
    with pytest.raises(ValueError, match=r"use decide\(env.unwrapped.instance\)"):
        baselines.make("jcorams", env).predict(env.reset(seed=0)[0])
