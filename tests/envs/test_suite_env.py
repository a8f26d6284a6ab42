"""`MEC-HetNet-Suite-v0`: its menu, columns, levels and mixing. Contract tests cover the rest."""

from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib import MaskablePPO
from stable_baselines3 import SAC

import baselines
from baselines.benchmark import compare
from mec_env import WAIT, Decision, DynamicEnv, Instance, SuiteEnv, SuiteVectorEnv
from mec_env._envs.dynamic.views.suite import ROUTE_UNITS, USER_UNITS
from mec_env._model.presets import TASKS
from mec_env.sb3 import make_vec_env
from tests.helpers.held import held_over_free
from tests.helpers.models import lively, reloaded

SUITE = "MEC-HetNet-Suite-v0"
CONTROLS = ("share", "local_hz", "power_w", "priority")


def quantities(seen):
    """The user's, and the rows', in SI units."""
    values = 10 ** seen.astype(float) - 1
    user = values[: len(USER_UNITS)]
    rows = values[len(USER_UNITS) :].reshape(13, -1)
    return (
        {name: x * unit for (name, unit), x in zip(USER_UNITS.items(), user, strict=True)},
        {name: x * unit for (name, unit), x in zip(ROUTE_UNITS.items(), rows.T, strict=True)},
    )


def busy_play(env, steps):
    """Yield each observation, while taking one of the first routes or waiting."""
    generator = np.random.default_rng(0)
    seen = env.reset(seed=1)[0]
    for _ in range(steps):
        yield seen
        seen = env.step([generator.choice([0, 1, 1, 1, 2, 3, 13, 13]), 4, 4, 8, 4])[0]


@pytest.mark.parametrize("task", ["steady", "tiers", "classes"])
def test_the_menu_and_the_rows_follow_from_the_public_state(task):
    env = SuiteEnv(scenario=task)
    for seen in busy_play(env, 200):
        state = env.state
        (user, rows) = quantities(seen)
        routes = state.routes()
        hosts = state.hosts
        tasks = state.tasks
        cycles = state.users.cycles[state.user]
        left_s = state.users.left_s[state.user]
        is_server = np.arange(len(hosts.hz)) < 9
        work_s = hosts.work_cycles / hosts.hz * is_server
        seconds = 4 * routes.upload_s + routes.travel_s + (work_s + cycles / hosts.hz)[routes.host]
        best = []
        for index in np.argsort(seconds, kind="stable"):
            if len(best) < 12 and (routes.host[best] == routes.host[index]).sum() < 4:
                best.append(index)
        host = routes.host[best]
        shown = slice(1, 1 + len(best))
        assert env.links[shown].tolist() == routes.link[best].tolist()
        assert env.hosts[shown].tolist() == host.tolist()
        masks = [True] * (1 + len(best)) + [False] * (12 - len(best)) + [True]
        assert env.action_masks()[:14].tolist() == masks
        assert rows["open"].round(5).tolist() == masks[:13]
        seated = (tasks.host == host[:, None]) & is_server[host, None]
        expected = {
            "upload_s": np.minimum(routes.upload_s[best], left_s),
            "travel_s": routes.travel_s[best],
            "run_s": cycles / hosts.hz[host],
            "work_s": work_s[host],
            "urgent_s": seated
            @ (tasks.cycles_left * (tasks.left_s <= left_s + 1e-9))
            / hosts.hz[host],
            "overlap_s": seated @ np.minimum(tasks.cycles_left, cycles) / hosts.hz[host],
            "input_bits": np.full(len(best), state.users.input_bits[state.user]),
        }
        for name, values in expected.items():
            assert rows[name][shown] == pytest.approx(values, rel=1e-4, abs=1e-6), name
        assert rows["cycles"][: shown.stop] == pytest.approx(cycles, rel=1e-4)
        assert user["mean_work_s"] == pytest.approx(work_s[:9].mean(), rel=1e-4, abs=1e-6)
        is_free = ~np.isin(range(36), state.sender)
        coming = ((state.users.waiting > 0) & is_free)[state.user + 1 :].sum()
        assert user["mean_next"] * 9 == pytest.approx(coming, abs=1e-4)
        assert not rows["fee"].any() and not rows["return_s"].any()


def test_a_row_shows_the_upload_under_way_and_who_comes_next():
    gain = np.array([[4e-9, 1e-11], [2e-11, 3e-9], [1e-11, 1e-9]])[..., None]
    env = SuiteEnv(
        scenario="default", num_users=3, num_servers=2, num_subchannels=1, controls=["power_w"]
    )
    tasks = [[0, user, 2e6, 1e9] for user in range(3)]
    env.reset(options={"instance": Instance(gain=gain), "tasks": tasks})
    state = env.state
    seen = env.step(Decision(1, power_w=0.1))[0]
    rows = quantities(seen)[1]
    snr = 0.1 * gain[..., 0] / state.noise_w
    assert env.links[:3].tolist() == [0, 2, 0]

    def lost(signal, heard, added):
        return 1 - np.log1p(signal / (heard + added)) / np.log1p(signal / heard)

    ends_s = 2e6 / (state.bandwidth_hz * np.log2(1 + snr[0, 0]))
    expected = {
        "slowing": lost(snr[0, 0], 1, snr[1, 0]),
        "slowed_s": ends_s,
        "clearing_s": ends_s * snr[0, 1] / (1 + snr[0, 1]),
        "waiting_near": 1,
        "next_near": 1,
        "next_slowing": lost(snr[2, 1], 1 + snr[0, 1], snr[1, 1]),
    }
    assert {name: rows[name][1] for name in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("task", TASKS)
def test_the_spaces_are_the_same_and_only_levels_of_controls_that_are_on_matter(task):
    env = SuiteEnv(scenario=task)
    other = SuiteEnv()
    assert (env.observation_space, env.action_space) == (
        other.observation_space,
        other.action_space,
    )

    def rewards(levels):
        env.reset(seed=0)
        if "priority" in controls:  # It matters only beside tasks of another.
            return [env.step([1, *(levels if k % 2 else [4] * 4)])[1] for k in range(200)]
        return [env.step([min(k % 4, 1), *levels])[1] for k in range(40)]

    controls = env.scenario.dynamics["controls"] or ()
    usual = rewards([4] * 4)
    for index, name in enumerate(CONTROLS):
        assert (rewards(4 + 3 * np.eye(4, dtype=int)[index]) != usual) == (name in controls)
        assert env.action_masks()[14:].reshape(4, 9)[index].sum() == (9 if name in controls else 1)
    with pytest.raises(ValueError, match="levels from 0 to 8, not a level of 9"):
        env.step([1, 0, 9, 0, 0])


def test_scores_and_levels_in_a_box_do_what_the_discrete_action_does():
    discrete, box = (
        SuiteEnv(scenario="split", controls=CONTROLS, continuous=c) for c in (False, True)
    )
    discrete.reset(seed=2)
    box.reset(seed=2)
    discrete.action_space.seed(0)
    for _ in range(200):
        masks = np.split(discrete.action_masks().astype(np.int8), [14, 23, 32, 41])
        action = discrete.action_space.sample(tuple(masks))
        scores = np.append(np.eye(14)[action[0]], action[1:] / 4 - 1)
        assert data_equivalence(box.step(scores), discrete.step(action), exact=True)


def test_a_missing_route_waits():
    first, second = (SuiteEnv(scenario="small") for _ in range(2))
    first.reset(seed=0)
    second.reset(seed=0)
    assert data_equivalence(first.step([12, 0, 0, 0, 0]), second.step(Decision(WAIT)), exact=True)


def test_each_episode_draws_a_task_and_is_that_seeds_episode_of_it():
    env = gym.make(SUITE, duration_s=0.3)
    names = set()
    for seed in range(12):
        name = env.reset(seed=seed)[1]["task"]
        names.add(name)
        plain = DynamicEnv(scenario=name, duration_s=0.3)
        total = 0
        ended = False
        plain.reset(seed=seed)
        while not ended:
            _, reward, ended, _, info = env.step(
                [0, 8, 8, 8, 8] if name != "harvest" else Decision(0)
            )
            total += reward
            plain.step(Decision(0))
            assert info["task"] == name
        assert env.unwrapped.tasks["overhead"] == pytest.approx(plain.tasks["overhead"])
        assert total == pytest.approx(info["credit"] - info["overhead"])
    assert len(names) > 4
    counts = Counter(env.reset()[1]["task"] for _ in range(400))
    assert set(counts) == set(TASKS) and 30 < min(counts.values()) <= max(counts.values()) < 70


def test_a_fork_of_a_mixed_vector_leaves_it_alone():
    env, twin = (SuiteVectorEnv(4, scenario=["tiers", "small"], duration_s=1) for _ in range(2))
    assert (
        set(env.reset(seed=0)[1]["task"])
        == set(twin.reset(seed=0)[1]["task"])
        == {"tiers", "small"}
    )
    fork = env.fork(5)
    actions = np.ones((4, 5), int)
    for _ in range(100):
        fork.step(actions)
        assert data_equivalence(env.step(actions), twin.step(actions), exact=True)


def test_what_needs_one_scenario_is_refused_in_a_mix():
    env = SuiteEnv()
    vector = SuiteVectorEnv(2)
    vector.reset(seed=0)
    for attempt in (
        lambda: compare("tuned", env),
        lambda: env.reset(options={"tasks": [[0, 0, 1e6, 1e9]]}),
        lambda: vector.state,
    ):
        with pytest.raises(ValueError, match="mixes"):
            attempt()
    with pytest.raises(ValueError, match="This is in 'rush'"):
        SuiteEnv(num_users=50)
    with pytest.raises(ValueError, match="empty list"):
        SuiteEnv(scenario=[])


@pytest.mark.slow
def test_tuned_loses_little_when_it_is_held_to_the_nearest_action():
    ratios = [held_over_free(task, range(4)) for task in TASKS if task != "city"]
    assert np.exp(np.log(ratios).mean()) < 1.02


@pytest.mark.parametrize("algorithm", [MaskablePPO, SAC])
def test_a_model_of_the_mix_is_scored_on_any_scenario_as_by_hand(algorithm, tmp_path):
    is_sac = algorithm is SAC
    options = {"policy_kwargs": {"net_arch": [8]}} | ({"buffer_size": 9} if is_sac else {})
    model = lively(algorithm("MlpPolicy", make_vec_env(SUITE, 2, continuous=is_sac), **options))
    policies = {"live": model, "loaded": reloaded(model, tmp_path)}
    policies["agent"] = baselines.from_agent(model, gym.make(SUITE, continuous=is_sac))
    fields = {"num_users": 9, "num_servers": 5, "duration_s": 2, "deadline_s": 1}
    env = SuiteEnv(scenario="tiers", continuous=is_sac, controls=["power_w"], **fields)
    results = compare(policies, env, instances=2)
    expected = []
    for seed in results.instance_seeds:
        seen = env.reset(seed=seed)[0]
        ended = False
        while not ended:
            masks = {} if is_sac else {"action_masks": env.action_masks()}
            seen, _, ended, _, info = env.step(model.predict(seen, deterministic=True, **masks)[0])
        expected.append(info["mean_overhead"])
    for name in policies:
        assert results.policies[name]["overhead"] == pytest.approx(expected, rel=1e-5), name


def test_a_mixture_shows_what_the_scenarios_that_it_drew_would():
    settings = {"duration_s": 1, "render_mode": "ansi"}
    vector = SuiteVectorEnv(4, scenario=["tiers", "small"], duration_s=1)
    names = vector.reset(seed=0)[1]["task"]
    assert set(names) == {"tiers", "small"}
    vector.step(np.ones((4, 5), int))
    for seed, name in enumerate(names):
        mixed = SuiteEnv(scenario=["tiers", "small"], **settings)
        alone = SuiteEnv(scenario=name, **settings)
        for env in (mixed, alone):
            env.reset(seed=seed)
            env.step(np.ones(5, int))
        assert mixed.render() == alone.render()
        assert mixed.user == alone.user == vector.user[seed]
        assert mixed.time_s == alone.time_s == vector.time_s[seed]
        assert mixed.hosts.tolist() == alone.hosts.tolist() == vector.hosts[seed].tolist()
        assert len(alone.tasks["user"]) == vector.arrived[seed]
