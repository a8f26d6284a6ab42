"""What holds for every registered environment."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from stable_baselines3.common.env_checker import check_env as sb3_check_env

import mec_env
from mec_env import Instance, Scenario
from tests.helpers.instances import IDS, any_action, is_dynamic


def play(env, steps=50):
    generator = np.random.default_rng(0)
    record = []
    for _ in range(steps):
        record.append(env.step(any_action(generator, env.action_space)))
        assert record[-1][0] in env.observation_space
        if record[-1][2] or record[-1][3]:
            record.append(env.reset())
    return record


def started(env_id, seed, **settings):
    env = gym.make(env_id, **settings)
    env.reset(seed=seed)
    return env


@pytest.mark.parametrize("scenario", ["small", "mixed"])
def test_both_checkers_pass_without_a_warning(env_id, scenario, actions):
    env = gym.make(env_id, scenario=scenario, **actions)
    check_env(env.unwrapped, skip_render_check=scenario != "small")
    sb3_check_env(env)


def test_a_seed_fixes_the_run_and_another_changes_it(env_id, actions):
    first, again, other = (play(started(env_id, seed, **actions), 120) for seed in (1, 1, 2))
    assert data_equivalence(first, again, exact=True)
    assert not data_equivalence(first, other)


@pytest.mark.slow
def test_deepcopy_and_pickle_keep_the_state(env_id, actions):
    env = started(env_id, 3, **actions)
    play(env, 7)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = play(env, 120)
    assert all(data_equivalence(play(each, 120), expected, exact=True) for each in copies)


def test_reset_starts_on_the_seeds_instance_or_the_given_one(env_id, actions):
    env = started(env_id, 5, scenario="mixed", **actions)
    given = Scenario(interference=False).sample(9)
    kept = env.unwrapped.instance
    env.reset(options={"instance": given})
    drawn = Scenario.load("mixed").sample(5)
    for shown, expected in [(kept, drawn), (env.unwrapped.instance, given)]:
        if is_dynamic(env_id):  # There it shows the tasks that wait.
            sizes = {"input_bits": expected.input_bits, "cycles": expected.cycles}
            shown = Instance(**shown.to_dict() | sizes)
        assert shown == expected
    env.reset()
    assert env.unwrapped.instance.interference


@pytest.mark.filterwarnings("ignore:gain is above 1")
def test_extreme_instances_stay_in_the_space(env_id, actions):
    env = gym.make(env_id, scenario="small", num_users=3, num_servers=4, **actions)
    gain = np.resize([0, 1e-300, 1e-10, 1e30, 1], (3, 4, 2))
    cycles = [1e-5, 1e9, 1e25]
    options = {"instance": Instance(gain=gain, time_weight=[0, 1, 0.5], cycles=cycles)}
    if is_dynamic(env_id):
        options["tasks"] = [[k / 9, k % 3, 10.0**k, cycles[k // 2 % 3]] for k in range(30)]
    assert env.reset(options=options)[0] in env.observation_space
    assert np.isfinite([result[1] for result in play(env, 30) if len(result) > 2]).all()


def test_a_spec_survives_json(env_id):
    env = gym.make(env_id, scenario=Scenario.load("mixed"), num_users=5)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.scenario.replace(dynamics=None) == Scenario.load("mixed", num_users=5)


def test_bad_input_is_refused_and_changes_nothing(env_id):
    with pytest.raises(ValueError, match="did you mean 'num_users'"):
        gym.make(env_id, num_user=3)
    for make in (gym.make, gym.make_vec):  # TorchRL tries this keyword, and reads the error.
        with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
            make(env_id, frameskip=1)
    with pytest.raises(gym.error.ResetNeeded):
        gym.make(env_id).unwrapped.step(0)
    env = started(env_id, 0, scenario="default")
    for action in (99, -1, 0.5):
        with pytest.raises(ValueError, match="action takes"):
            env.step(np.full(env.action_space.shape, action))
    with pytest.raises(ValueError, match="did you mean 'instance'"):
        env.unwrapped.reset(options={"instances": None})
    with pytest.raises(ValueError, match="but the environment has"):
        env.unwrapped.reset(options={"instance": Scenario.load("small").sample(0)})
    assert data_equivalence(play(env), play(started(env_id, 0, scenario="default")), exact=True)


def test_full_info_has_the_same_keys_throughout_and_changes_nothing_else(env_id, actions):
    full, plain = (play(started(env_id, 0, full_info=f, **actions), 120) for f in (True, False))
    assert len({tuple(result[-1]) for result in full}) == 1
    for ours, theirs in zip(full, plain, strict=True):
        info = ours[-1] if "overhead" in theirs[-1] else {key: ours[-1][key] for key in theirs[-1]}
        assert data_equivalence((*ours[:-1], info), theirs, exact=True)


def test_these_tests_cover_every_environment_that_the_package_offers():
    offered = {name for name in mec_env.__all__ if name.endswith("Env")}
    specs = [gym.spec(env_id.removeprefix("mec_env:")) for env_id in IDS]
    covered = [point for spec in specs for point in (spec.entry_point, spec.vector_entry_point)]
    assert {point.removeprefix("mec_env:") for point in covered} == offered
    assert len(IDS) == 5
