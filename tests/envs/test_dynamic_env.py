"""What the dynamic environment shows, takes and refuses. The contract tests cover it too."""

import re
import tomllib

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from mec_env import DynamicEnv, Instance, Scenario, SuiteEnv, evaluate
from mec_env._envs.dynamic.views.candidate_rows import COLUMNS, ROW
from mec_env._model.presets import PRESETS
from mec_env.multiagent import parallel_env
from tests.helpers.paths import ROOT

ID = "mec_env:MEC-HetNet-Dynamic-v0"
TWO_CELLS = {"num_users": 3, "num_servers": 2, "num_subchannels": 1}
NEAR = Instance(gain=[[[1e-9], [1e-11]], [[2e-9], [3e-10]], [[1e-12], [1e-9]]], quota=2)


def rows_for(*users):
    return [[0, user, 3.36e6, 1e9] for user in users]


def test_the_manual_names_every_column():
    page = (ROOT / "docs" / "observations.md").read_text()
    for index, name in enumerate(COLUMNS[2:], 2):
        assert f"| {index} | {name} |" in page.replace(" * |", " |")
    raw = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| `.*?\|", page, re.MULTILINE)))
    shared = DynamicEnv.user_columns + DynamicEnv.host_columns
    assert tuple(raw[: len(shared)]) == shared
    assert sorted(raw) == sorted(SuiteEnv.user_columns + SuiteEnv.route_columns)


def test_the_estimated_cost_is_what_the_tasks_present_then_pay():
    def total(*links):
        env = DynamicEnv(candidates=None, **TWO_CELLS)
        seen, _ = env.reset(options={"instance": NEAR, "tasks": rows_for(0, 1)[: len(links)]})
        for link in links:
            action = env.links.tolist().index(link)
            cost = (10 ** float(seen.view(ROW)["cost"][action]) - 1) / 10
            seen, *_, info = env.step(action)
        return cost, info["overhead"]

    for first in (0, 1, 2):
        assert total(first)[0] == pytest.approx(evaluate(NEAR, [first, 0, 0]).user_overhead[0])
    assert total(1, 2)[0] == pytest.approx(total(1, 2)[1] - total(1)[1], rel=0.2)


def test_candidates_rise_in_cost_with_each_servers_best_first():
    env = gym.make(ID, candidates=12)
    seen, _ = env.reset(seed=0)
    for _ in range(300):
        links = env.unwrapped.links[1:-1]
        cost = seen.view(ROW)["cost"][1:-1]
        servers = ((links[links > 0] - 1) // 4).tolist()
        keys = [(servers[:k].count(server), cost[k]) for k, server in enumerate(servers)]
        assert keys == sorted(keys)
        assert env.unwrapped.action_masks().tolist() == [True, *(links > 0), True]
        seen = env.step(1)[0]


def test_the_observation_shows_nothing_of_the_future():
    def seen(later):
        env = DynamicEnv(**TWO_CELLS)
        options = {"instance": NEAR, "tasks": [*rows_for(0, 1), [0.1, 2, 1e6, 1e9], *later]}
        return [env.reset(options=options)[0], *(env.step(1)[:2] for _ in range(2))]

    np.testing.assert_equal(seen([[5, 0, 1e6, 1e9]]), seen([[0.2, k, 9e6, 9e9] for k in range(3)]))


@pytest.mark.parametrize(
    "scenario", [*PRESETS, {"server_sites": [[0, 0], [90, 0]], "num_users": 5}]
)
def test_it_plays_every_preset_and_real_sites(scenario):
    env = gym.make(ID, scenario=scenario, duration_s=1)
    _, info = env.reset(seed=0)
    while not info:
        info = env.step(1)[4]
    assert info["offloaded"] > 0 and 0 < info["mean_overhead"] < 10


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"arrival_rate_hz": 11}, "arrival_rate_hz .* at most one task a slot"),
        ({"arrival_rate_hz": 6, "burst_s": 1}, "doubled in a burst"),
        ({"deadline_s": -1}, "deadline_s takes"),
        ({"harvest_w": float("nan")}, "harvest_w takes"),
        ({"speed_mps": {"each": [1, 2]}}, "speed_mps: each takes one value for each of the 36"),
        ({"duration_s": 1e6}, "holds at most 5,000,000"),
        ({"duration_s": 1e5, "slot_s": 1e-4}, "has at most 100,000,000"),
        ({"deadline": 1}, "did you mean 'deadline_s'"),
    ],
)
def test_a_bad_setting_is_named(fields, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **fields)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0, 3, 1, 1]], "user takes a user from 0 to 2"),
        ([[0, -1, 1, 1]], "user takes"),
        ([[-1, 0, 1, 1]], "arrival_s takes"),
        ([[0, 0, 1, float("nan")]], "the cycles is missing"),
        ([[0, 0, 1]], "takes rows of"),
        ([[1e12, 0, 1, 1]], "looks like milliseconds"),
        ([[0, 0, 1, 1], [5e7, 0, 1, 1]], "the last arrival_s"),
        ([[5e7, 0, 1, 1]], "500,000,000 empty slots"),
    ],
)
def test_a_bad_task_is_named_and_the_episode_goes_on(rows, message):
    env = DynamicEnv(**TWO_CELLS)
    env.reset(options={"tasks": rows_for(0)})
    with pytest.raises(ValueError, match=message):
        env.reset(options={"instance": NEAR, "tasks": rows})
    assert env.instance != NEAR and env.step(0)[4]["tasks"] == 1
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


def test_a_hopeless_upload_under_no_deadline_is_an_error_and_no_hang():
    env = DynamicEnv(num_users=1, num_servers=1, num_subchannels=1, deadline_s=1e12)
    env.reset(options={"instance": Instance(gain=[[[1e-40]]]), "tasks": rows_for(0)})
    with pytest.raises(ValueError, match="shorten deadline_s"):
        env.step(1)


def test_an_instances_other_tasks_are_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="cycles is drawn from the scenario"):
        DynamicEnv(**TWO_CELLS).reset(options={"instance": Instance(gain=NEAR.gain, cycles=5e9)})


def test_a_file_holds_the_settings_and_static_environments_name_the_id(cli, static_id, tmp_path):
    printed = cli("scenario", "small", "--dynamic", "--set", "battery_j=2")[1]
    assert tomllib.loads(printed)["dynamics"]["battery_j"] == 2 and "in joules" in printed
    (path := tmp_path / "mine.toml").write_text(printed)
    assert cli("scenario", path)[1] == printed
    scenario = gym.make(ID, scenario=path, slot_s=0.2).unwrapped.scenario
    assert scenario == Scenario.load("small", dynamics={"battery_j": 2, "slot_s": 0.2})
    with pytest.raises(ValueError, match="slot_s is a setting of MEC-HetNet-Dynamic-v0"):
        gym.make(static_id, slot_s=0.2)
    with pytest.warns(UserWarning, match="for MEC-HetNet-Dynamic-v0"):
        gym.make(static_id, scenario=path)


def test_text_shows_uploads_servers_queues_and_failures():
    env = DynamicEnv("ansi", deadline_s=1, **TWO_CELLS)
    env.reset(options={"instance": NEAR, "tasks": rows_for(0, 1, 2, 2)})
    env.step(1)
    env.step(0)  # It would take 1.25 s.
    assert [line.split() for line in env.render().splitlines()[2:]] == [
        ["0", "1/2", "0"],
        ["1", "0/2", "."],
        ["waiting", "(tasks):", "2", "(2)"],
        ["computing", "locally", "(seconds", "left):", "nobody"],
        ["failed", "(tasks):", "1", "(1)"],
    ]


def test_pettingzoos_own_tests_pass():
    parallel_api_test(parallel_env(scenario="small", dynamic=True), num_cycles=400)
    parallel_seed_test(lambda: parallel_env(scenario="small", dynamic=True))


def test_agents_answer_at_once_and_the_highest_gain_wins():
    env = parallel_env(dynamic=True, **TWO_CELLS)
    seen, infos = env.reset(options={"instance": NEAR, "tasks": rows_for(0, 1)})
    assert [info["asked"] for info in infos.values()] == [True, True, False]
    assert env.links[:2, 1].tolist() == [1, 1] and not seen["user_2"].any()
    _, rewards, over, _, infos = env.step(dict.fromkeys(env.agents, 1))
    assert all(over.values()) and env.tasks["link"].tolist() == [0, 1]
    np.testing.assert_allclose(env.tasks["overhead"], evaluate(NEAR, [1, 1, 0]).user_overhead[:2])
    totals = infos["user_0"]
    assert sum(rewards.values()) == pytest.approx(totals["credit"] - totals["overhead"])


def test_agents_keep_quotas_and_meet_the_single_environments_tasks():
    env = parallel_env("team", dynamic=True, quota=1, duration_s=5)
    single = DynamicEnv(duration_s=5)
    env.reset(seed=4)
    earned = 0
    while env.agents:
        _, rewards, _, _, infos = env.step(dict.fromkeys(env.agents, 1))
        earned = earned + rewards["user_3"]
        tasks = env.tasks
        servers = (tasks["link"][np.isnan(tasks["overhead"]) & (tasks["link"] > 0)] - 1) // 4
        assert len(set(servers)) == len(servers) and env.state() in env.state_space
    assert earned == pytest.approx(infos["user_3"]["credit"] - infos["user_3"]["overhead"])
    single.reset(seed=4)
    while not single.step(0)[2]:
        pass
    np.testing.assert_equal(single.tasks["arrival_s"], env.tasks["arrival_s"])


def test_an_agent_does_not_see_anothers_upload():
    options = {"instance": NEAR, "tasks": [[0, 0, 9e7, 1e9], [0.1, 2, 1e6, 1e9]]}
    agents = parallel_env(dynamic=True, **TWO_CELLS)
    single = DynamicEnv(**TWO_CELLS)
    agents.reset(options=options)
    single.reset(options=options)
    own = agents.step(dict.fromkeys(agents.agents, 1))[0]["user_2"].view(ROW)
    whole = single.step(1)[0].view(ROW)
    assert whole["upload_harm"][1] > 0 == own["upload_harm"][1]
    assert whole["upload"][1] == own["upload"][1] > own["quiet_upload"][1]
