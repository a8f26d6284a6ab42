"""Training on a pool of given instances."""

import pickle
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import baselines
from baselines.benchmark import compare
from mec_env import Instance, Scenario, evaluate
from mec_env.multiagent import parallel_env

SCENARIO = Scenario.load(
    "mixed", num_users=5, num_servers=2, bandwidth_hz=2e6, amplifier_efficiency=0.4, kappa=3e-27
)
POOL = [SCENARIO.replace(noise_dbm=-100 + seed).sample(seed) for seed in range(3)]
POOL[2] = Instance(**POOL[2].to_dict() | {"user_xy_m": None, "server_xy_m": None})


def test_a_seed_draws_one_of_the_pool_whole_and_evenly(static_id):
    env = gym.make(static_id, instances=POOL)
    drawn = []
    for seed in [*range(150), 0, 1, 2, 3]:
        env.reset(seed=seed)
        drawn.append(POOL.index(env.unwrapped.instance))
    assert drawn[:4] == drawn[-4:]
    assert sorted(Counter(drawn).values()) == pytest.approx([51] * 3, abs=18)


def test_each_step_is_scored_on_one_of_the_pool_and_a_baseline_reads_it():
    env = gym.make("MEC-HetNet-v0", instances=POOL)
    seen = set()
    policy = baselines.make("greedy", env)
    observation, _ = env.reset(seed=0)
    for _ in range(20):
        seen.add(index := POOL.index(env.unwrapped.instance))
        observation, *_, info = env.step(policy.predict(observation)[0])
        expected = evaluate(POOL[index], policy.decide(POOL[index])).overhead
        assert info["overhead"] == pytest.approx(expected)
    assert seen == {0, 1, 2}


def test_a_vector_draws_as_single_environments_do(static_id):
    native = gym.make_vec(static_id, 3, instances=POOL, num_threads=2)
    separate = gym.make_vec(static_id, 3, "sync", instances=POOL)
    assert data_equivalence(native.reset(seed=4)[0], separate.reset(seed=4)[0])
    native = pickle.loads(pickle.dumps(native))
    ones = np.ones(native.action_space.shape, int)
    for _ in range(14):
        assert data_equivalence(native.step(ones)[:2], separate.step(ones)[:2])


def test_many_agents_draw_from_a_folder(tmp_path):
    for index, instance in enumerate(POOL):
        instance.save(tmp_path / f"{index}.npz")
    env = parallel_env(instances=tmp_path)
    seen = set()
    env.reset(seed=0)
    for _ in range(20):
        seen.add(env.instance)
        env.step(dict.fromkeys(env.agents, 1))
    assert seen == set(POOL)


def test_an_agent_trained_on_a_pool_is_scored_on_what_compare_is_given(static_id):
    from stable_baselines3 import PPO

    from mec_env.sb3 import make_vec_env

    env = make_vec_env(static_id, 2, seed=0, instances=POOL)
    network = "MlpPolicy" if "Sequential" in static_id else "MultiInputPolicy"
    model = PPO(network, env, n_steps=8, batch_size=16, n_epochs=1, seed=0).learn(16)
    assert all(instance in POOL for instance in env.get_attr("instance"))
    wrapped = gym.Wrapper(gym.make(static_id, instances=POOL))
    agents = {"bare": model, "wrapped": baselines.from_agent(model, wrapped)}
    scores = compare(agents, instances=[held_out := SCENARIO.sample(9)]).policies
    single = gym.make(static_id, scenario=SCENARIO)
    info = {}
    observation, _ = single.reset(options={"instance": held_out})
    while not info:
        observation, *_, info = single.step(model.predict(observation, deterministic=True)[0])
    for name in agents:
        assert scores[name]["overhead"] == pytest.approx([info["overhead"]])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"instances": []}, "takes a list of Instance objects"),
        ({"instances": 100}, "takes a list of Instance objects"),
        ({"instances": [POOL[0].gain]}, "takes a list of Instance objects"),
        ({"instances": POOL, "scenario": "small"}, "leave out scenario"),
        ({"instances": POOL, "num_users": 5}, "leave out num_users"),
        ({"instances": [*POOL, Scenario().sample(0)]}, r"instance 3 has \(36, 9, 4\)"),
        ({"instances": [POOL[0], Instance(gain=POOL[0].gain)]}, "share their bandwidth_hz"),
    ],
)
def test_a_bad_pool_names_the_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        gym.make("MEC-HetNet-v0", **settings)


def test_the_dynamic_environment_points_to_its_reset_option():
    with pytest.raises(ValueError, match="takes no instances: use reset"):
        gym.make("MEC-HetNet-Dynamic-v0", instances=POOL)
