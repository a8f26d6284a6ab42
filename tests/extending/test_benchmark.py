"""Extensions in comparisons, files, sweeps and pictures; and what baselines make of them."""

import json

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

import baselines
from baselines.benchmark import Results, compare, sweep, tune
from baselines.benchmark import _show as _film
from mec_env import Decision, DynamicEnv, Extension, Scenario, Terms
from mec_env._model.scenario import dynamic_scenario
from mec_env.sb3 import make_vec_env
from tests.helpers.cells import near
from tests.helpers.twists import Chaos, Flaky, Toll

RULES = ["greedy", "priced", "lyapunov", "jcorams", "rl"]


def small(*extensions, **fields):
    return dynamic_scenario("small", duration_s=3, extensions=extensions, **fields)


class Always(Extension):
    def __init__(self, **fields):
        self.fields = fields

    def terms(self, world):
        return Terms(**self.fields)


class Once(Extension):
    def __init__(self, **values):
        self.values = values

    def reset(self, world):
        world.set(**self.values)


@pytest.mark.parametrize(
    "extension",
    [
        *(
            Always(**{name: [0, value, 0, 0]})
            for name, value in {
                "closed": 1,
                "input_bits": 1e10,
                "cycles": 1e11,
                "before_s": 9,
                "after_s": 9,
                "energy_j": 50,
                "cost": 25,
            }.items()
        ),
        Once(server_hz=[0, 4e9, 4e9]),
        Once(quota=[0, 2, 2]),
        Once(gain_factor=[0, 1, 1]),
        Once(server_height_m=[1e5, 0, 0]),
    ],
    ids=lambda extension: str(vars(extension)),
)
def test_every_rule_shuns_a_server_that_an_extension_ruins(extension):
    rows = compare(RULES, small(extension), instances=2, dynamic=True).rows
    for name in RULES:
        assert {1, 2} <= set(rows[name]["host"]) <= {-1, 1, 2}, name


def test_where_local_work_is_closed_every_rule_sends():
    rows = compare(
        [*RULES, "nearest"], small(Always(closed=[1, 0, 0, 0])), instances=2, dynamic=True
    ).rows
    for name, its in rows.items():
        assert (its["failed"] | (its["link"] > 0)).all() and its["failed"].mean() < 0.5, name


def test_terms_add_up_and_routes_show_them():
    one, other = Always(before_s=0.1, input_bits=-1e6), Always(after_s=0.2, closed=[0, 0, 1])
    plain, routes = (near([0, 1], extensions=its).state.routes() for its in ([], [one, other, one]))
    assert (plain.host.tolist(), routes.host.tolist()) == ([0, 1], [0])
    assert routes.travel_s == pytest.approx(0.4)
    assert routes.upload_s == pytest.approx(plain.upload_s[0] * 1.36 / 3.36)
    with pytest.raises(ValueError, match="an extension has closed that place"):
        near([0, 1], extensions=[other]).step(Decision(2))


def test_a_height_counts_in_the_distance_and_a_rate_leaves_the_gains_in_the_state():
    fields = {"fading": "none", "interference": False, "speed_mps": 0}
    envs = [
        DynamicEnv(scenario=small(Once(server_height_m=100, **more), **fields))
        for more in ({}, {"rate_bps": 2e6})
    ]
    for env in envs:
        env.reset(seed=0)
        users, hosts = env.state.users, env.state.hosts
        squares = (users.x_m[:, None] - hosts.x_m) ** 2 + (users.y_m[:, None] - hosts.y_m) ** 2
        loss_db = 140.7 + 36.7 * np.log10(np.sqrt(squares + 100**2) / 1000)
        np.testing.assert_allclose(env.state.gain[..., 0], 10 ** (-loss_db / 10), rtol=1e-9)
    np.testing.assert_allclose(envs[1].state.routes().rate_bps, 2e6)


def test_results_have_the_environments_score_and_the_extensions_figures(tmp_path):
    scenario = small(Chaos(["parts", "charges", "tasks"]), Toll())
    found = compare(["priced", "jcorams"], scenario, instances=2, dynamic=True, out=tmp_path)
    env = DynamicEnv(scenario=scenario, raw=True)
    policy, (seen, info) = baselines.make("priced", env), env.reset(seed=found.instance_seeds[1])
    while not info:
        seen, *_, info = env.step(policy.predict(seen)[0])
    columns = found.policies["priced"]
    assert columns["overhead"][1] == pytest.approx(info["mean_overhead"])
    assert columns["extension_slots"][1] == info["slots"]
    assert (found.rows["priced"]["instance"] == 1).sum() == info["tasks"] < len(env.tasks["user"])
    for text in (str(found), found.to_latex()):
        assert "charged" in text and "slots" in text and "Toll" in text
    assert "extension_total" in found.to_frame()

    loaded = Results.load(tmp_path)
    assert str(loaded) == str(found)
    record = json.loads((tmp_path / "results.json").read_text())["scenario"]["dynamics"]
    assert record["extensions"][1].keys() == {"class", "options", "checksum"}
    with pytest.raises(ValueError, match=r"no file brings code: give it again, as .*Chaos"):
        compare("priced", loaded.scenario, dynamic=True, instances=1)


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_a_file_records_a_users_extension_and_imports_nothing(tmp_path, suffix):
    scenario = small(Flaky(0.1), Always(cost=np.ones(4), closed=None))
    scenario.save(path := tmp_path / f"mine{suffix}")
    assert (
        Scenario.load(path) == scenario != small(Flaky(0.2), Always(cost=np.ones(4), closed=None))
    )
    path.write_text(path.read_text().replace("tests.helpers.twists", "no.such.module"))
    with pytest.raises(ValueError, match="no file brings code"):
        DynamicEnv(scenario=path)
    assert DynamicEnv(scenario=path, extensions=[Flaky()]).reset(seed=0)[0].any()


def test_a_changed_extension_is_another_scenario():
    def made(cost):
        class Fee(Extension):
            def terms(self, world):
                return Terms(cost=cost)

        return Fee()

    assert small(made(1)) == small(made(1)) != small(made(2))
    scenario = small(extension := Flaky(0.1))
    extension.chance = 0.9
    assert scenario.dynamics["extensions"][0].chance == 0.1


@pytest.mark.slow
def test_workers_sweeps_and_tuning_face_it(tmp_path):
    class Slow(Flaky):
        """No worker could import this."""

    values = [[], [Slow(0.5)]]
    swept = sweep(
        "extensions", values, "priced", small(), instances=2, dynamic=True, jobs=2, out=tmp_path
    )
    here = compare("priced", small(Slow(0.5)), instances=2, dynamic=True).policies["priced"][
        "overhead"
    ]
    plain, slow = (point.policies["priced"]["overhead"] for point in swept.results)
    assert (slow == here).all() and (slow > plain).all()
    assert swept.values[0] == "none" and swept.values[1].startswith("Slow(chance=0.5)")
    prices = [tune(small(*its), rounds=1, episodes=1).prices for its in values]
    assert prices[0] != prices[1]


def test_its_figures_reach_a_learner_in_a_mixture():
    env = make_vec_env("MEC-HetNet-Suite-v0", 4, 0, scenario=[small(Toll()), small()])
    env.reset()
    infos = [info for _ in range(90) for info in env.step(np.zeros((4, 5), int))[3]]
    ends = {("Toll" in info["task"], "slots" in info) for info in infos if "overhead" in info}
    assert ends == {(True, True), (False, False)}


def test_nothing_has_ended_as_an_episode_begins():
    class Early(Extension):
        def reset(self, world):
            world.add_task(user=0, input_bits=1e6, cycles=1e9)
            assert (world.arrived.tolist(), world.ended.tolist()) == ([0], [])

    assert near(extensions=[Early()]).state.users.row.tolist() == [0, -1, -1]


def test_a_vector_does_not_count_parts_as_arrivals():
    env = gym.make_vec("MEC-HetNet-Suite-v0", 1, scenario=small(Chaos(["parts"])))
    env.reset(seed=0)
    for _ in range(20):
        env.step(np.zeros((1, 5), int))
    [tasks] = env.tasks
    assert env.arrived[0] == (tasks["part_of"] < 0).sum() < len(tasks["part_of"])


def test_a_planner_faces_it_in_its_futures():
    scenario = dynamic_scenario(small(Chaos(["places", "parts", "terms", "charges"])), duration_s=1)
    played = compare("rollout:futures=4:task=steady", scenario, dynamic=True, instances=1)
    assert played.summary()["rollout:futures=4:task=steady"]["extension_total"] > 0


def test_it_draws_in_pictures_and_films(tmp_path, monkeypatch):
    env = DynamicEnv("rgb_array", scenario=small(Toll()))
    env.reset(seed=0)
    monkeypatch.setattr(_film, "_FRAMES", 2)
    _film.save_film(
        {"a": baselines.make("priced", env)},
        dynamic_scenario(env.scenario, duration_s=1),
        0,
        tmp_path / "a.gif",
    )
    with Image.open(tmp_path / "a.gif") as film:
        frame = np.array(film.convert("RGB"))
    for picture in (env.render(), frame):
        assert ((picture[..., 0] > 200) & (picture[..., 1] < 50)).mean() > 0.3
