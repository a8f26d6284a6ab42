"""An extension's own action: from its rules, from an agent of Slots, or through `PlacedBy`."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO

import baselines
from baselines._loading.checkpoints import load_model, save_model
from baselines.benchmark import compare
from mec_env import Decision, DynamicEnv, Extension, Scenario, SlotsEnv
from mec_env.extensions import Drones, ServiceCache
from mec_env.multiagent import parallel_env
from mec_env.sb3 import make_vec_env
from tests.helpers.models import lively
from tests.helpers.results import overheads
from tests.helpers.twists import Gate, Toll

DYNAMIC = "MEC-HetNet-Dynamic-v0"
SLOTS = "MEC-HetNet-Slots-v0"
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
    env = gym.make(SLOTS, **fields).unwrapped
    vector = gym.make_vec(SLOTS, 2, **fields)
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
    scores = overheads(found)
    assert scores["agent"] == scores["rule"] != scores["free"]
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


class Reports(Extension):
    """Its spaces come from a number that each episode draws, and it reports its last action."""

    def __init__(self, action_space_for, observed_for=lambda drawn: 1):
        self.action_space_for = action_space_for
        self.observed_for = observed_for

    def reset(self, world):
        self.drawn = int(world.rng.integers(2, 1000))
        self.action_space = self.action_space_for(self.drawn)
        self.observation_space = spaces.Box(0, 1, (self.observed_for(self.drawn),))

    def observe(self, world):
        return np.zeros(self.observation_space.shape)

    def report(self, world):
        action = np.ravel(world.action)
        return {"drawn": self.drawn, "action": action[0], "is_whole": action.dtype.kind == "i"}


def last_info(form, extension, level):
    if form == "wrapped":
        env = baselines.PlacedBy(
            gym.make(DYNAMIC, extensions=[extension], **SMALL), continuous=True
        )
    else:
        env = SlotsEnv(extensions=[extension], continuous=True, **SMALL)
    return run(env, np.full(env.action_space.shape, level))[-1][4]


@pytest.mark.parametrize("form", ["wrapped", "slots"])
def test_an_action_is_stretched_over_the_episodes_own_box(form):
    info = last_info(form, Reports(lambda drawn: spaces.Box(drawn, 3 * drawn, (1,))), 0.5)
    assert info["action"] == 2.5 * info["drawn"]
    info = last_info(form, Reports(lambda drawn: spaces.Discrete(3, start=drawn)), 0)
    assert info["action"] == info["drawn"]


@pytest.mark.parametrize(("level", "whole"), [(-1, 2), (-0.51, 2), (-0.49, 3), (0.4, 4), (1, 5)])
def test_a_box_of_integers_gets_integers(level, whole):
    info = last_info("slots", Reports(lambda drawn: spaces.Box(2, 5, (1,), int)), level)
    assert (info["action"], info["is_whole"]) == (whole, True)


@pytest.mark.parametrize("form", ["wrapped", "slots"])
@pytest.mark.parametrize(
    ("extension", "name"),
    [
        (Reports(spaces.Discrete), "action_space"),
        (Reports(lambda drawn: spaces.Box(0, 1, (drawn,))), "action_space"),
        (Reports(lambda drawn: spaces.Discrete(2), lambda drawn: drawn), "observation_space"),
    ],
)
def test_spaces_whose_size_depends_on_the_episode_are_refused(form, extension, name):
    with pytest.raises(ValueError, match=f"Reports: its {name} is .* in this episode"):
        last_info(form, extension, 0)


def test_a_library_that_refuses_a_pair_of_actions_shows_the_way_out():
    with pytest.raises(AssertionError, match="continuous=True"):
        PPO("MlpPolicy", gym.make(SLOTS, extensions=[Drones()], **SMALL))


@pytest.mark.parametrize("name", ["Dynamic", "Slots", "Suite"])
def test_full_info_has_the_same_keys_at_every_step(name):
    env = gym.make(f"MEC-HetNet-{name}-v0", extensions=[Drones(), Toll()], full_info=True, **SMALL)
    first = env.reset(seed=1)[1]
    *earlier, last = (step[4] for step in run(env, Decision(0)))
    assert all(info.keys() == last.keys() for info in (first, *earlier))
    assert earlier[-1]["flight_j"] == 0 < last["flight_j"]


def test_so_have_agents_and_the_scenarios_of_a_mixture():
    agents = parallel_env(dynamic=True, extensions=[Toll()], **SMALL)
    assert {"slots", "charged"} <= agents.reset(seed=0)[1][agents.possible_agents[0]].keys()
    mixed = [{"num_users": 3, "dynamics": {"extensions": given}} for given in ([Toll()], [])]
    env = gym.make("MEC-HetNet-Suite-v0", scenario=mixed, duration_s=1, full_info=True)
    infos = [env.reset(seed=seed)[1] for seed in range(8)]
    assert len({info["task"] for info in infos}) == 2
    assert all("slots" in info for info in infos)


def test_a_report_that_fails_in_the_trial_episode_stops_nothing():
    class Picky(Extension):
        def report(self, world):
            assert not world.tasks["link"].any()
            return {"fine": 1}

    env = DynamicEnv(extensions=[Picky()], full_info=True, **SMALL)
    with pytest.warns(UserWarning, match="in info only at an episode's end"):
        assert run(env, 0)[-1][4]["fine"] == 1


def services(count):
    labels = list("abcdef")[:count]
    tasks = {"label": labels, "input_bits": [2e6] * count, "cycles": [8e8] * count}
    dynamics = {"duration_s": 4, "extensions": [ServiceCache(room=1)]}
    return Scenario.load("small", tasks=tasks, dynamics=dynamics)


def played_by_hand(model, env, seed):
    seen, info = env.reset(seed=seed)
    while not info:
        seen, *_, info = env.step(model.predict(seen, deterministic=True)[0])
    return info["mean_overhead"]


@pytest.mark.slow
@pytest.mark.parametrize("continuous", [False, True])
def test_a_stock_model_is_scored_where_its_extension_needs_the_scenario(continuous, tmp_path):
    settings = {"scenario": services(4), "continuous": continuous}
    model = lively(PPO("MlpPolicy", gym.make(SLOTS, **settings), seed=0))
    model.save(tmp_path / "model")
    save_model(model, model.env, tmp_path / "run.zip", "PPO")
    policies = {"held": model, "loaded": PPO.load(tmp_path / "model")}
    policies["saved"] = load_model(tmp_path / "run.zip", "PPO", False)
    found = compare(policies, services(4), dynamic=True, instances=2)
    right = [played_by_hand(model, SlotsEnv(**settings), seed) for seed in found.instance_seeds]
    for name, policy in policies.items():
        assert found.policies[name]["overhead"] == pytest.approx(right, rel=1e-4)
        with pytest.raises(ValueError, match="does not fit the scenario: its observation"):
            compare(policy, services(5), dynamic=True, instances=1)


def flying_caches():
    dynamics = {"duration_s": 3, "extensions": [Drones(), ServiceCache(room=1)]}
    return services(4).replace(dynamics=dynamics)


def test_each_way_to_name_a_rule_for_two_extensions_plays_both():
    jcorams = baselines.make("jcorams")
    both = {
        "plus": "jcorams:act=hover+lru",
        "twice": "jcorams:act=hover:act=lru",
        "chained": jcorams.acting("hover").acting("lru"),
        "wrapped": baselines.from_static(jcorams.acting("hover+lru")),
        "overruled": jcorams.acting("follow+lru").acting("hover"),
    }
    single = {"lru": "jcorams:act=lru", "hover": "jcorams:act=hover"}
    scores = overheads(compare(both | single, flying_caches(), dynamic=True, instances=2))
    assert [name for name in scores if scores[name] == scores["plus"]] == list(both)
    with pytest.raises(ValueError, match="has the option period twice"):
        compare("jcorams:period=1:period=3", dynamic=True)
    with pytest.raises(ValueError, match="'tuned' names the reference"):
        compare({"tuned": "tuned:act=hover"}, suite="drones")


@pytest.mark.slow
def test_a_repeat_follows_the_rules_that_were_followed(cli):
    flags = "--policies tuned:act=hover,jcorams:act=hover --suite drones --instances 1"
    first = json.loads(cli("compare", *flags.split(), "--out", "first", "--json")[1])
    _, output, errors = cli("compare", "--repeat", "first", "--json")
    again = json.loads(output)
    scores = [
        {name: row["mean_overhead"] for name, row in results["policies"].items()}
        for results in (first, again)
    ]
    assert scores[0] == scores[1] and again["played"] == first["played"] and not errors
    assert scores[1]["tuned:act=hover"] > 1.5 * scores[1]["tuned"]
