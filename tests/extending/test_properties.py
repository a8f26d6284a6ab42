"""What holds under any extension and any settings."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings

import baselines
from mec_env import WAIT, Decision, DynamicEnv, Extension, SlotsEnv, SuiteEnv
from mec_env._internal.environments import Episode
from mec_env.multiagent import parallel_env
from tests.helpers.cells import SEEDS
from tests.helpers.playing import any_decision
from tests.helpers.twists import TWISTED, own_copy


def allowed_decision(generator, env):
    decision, state = any_decision(generator, env), env.state
    return Decision(WAIT) if decision.link == 0 and state.terms.closed[state.user, 0] else decision


def played(env, seed):
    """At random. Return the rewards, the last info, and when each row was last asked about."""
    generator, asked_s, rewards, info = np.random.default_rng(seed), {}, [], {}
    env.reset(seed=seed)
    while "overhead" not in info:
        state = env.state
        if state.user >= 0:
            asked_s.setdefault(state.users.row[state.user], state.time_s)
        held = np.bincount(1 + state.tasks.host, minlength=1 + len(state.hosts.held))[1:]
        assert (held == state.hosts.held).all() and (state.users.charge_j >= 0).all()
        assert sorted(state.sender[state.sender >= 0]) == sorted(
            state.tasks.user[state.tasks.stage == 1]
        )
        seen, reward, _, _, info = env.step(allowed_decision(generator, env))
        assert seen in env.observation_space
        rewards.append(reward)
    return rewards, info, asked_s


@pytest.mark.slow
@given(TWISTED, SEEDS)
@settings(max_examples=60)
def test_each_task_ends_once_in_its_order_and_the_books_add_up(fields, seed):
    env = [DynamicEnv, SuiteEnv][seed % 2](shaping=seed % 3 > 0, **fields | {"harvest_w": 0})
    rewards, info, asked_s = played(env, seed)
    tasks, books, state = env.tasks, own_copy(env), env.state
    rows, wholes = np.arange(len(tasks["user"])), tasks["part_of"]
    scored, ends_s = wholes < 0, tasks["arrival_s"] + tasks["latency_s"]
    assert sorted(books.ended) == rows.tolist()
    assert set(books.arrived) <= set(rows[scored]) and len(set(books.arrived)) == len(books.arrived)
    assert (tasks["latency_s"] <= tasks["deadline_s"] + 1e-8).all()
    for row, earlier in books.after.items():
        assert (asked_s.get(row, np.inf) >= ends_s[earlier] - 1e-8).all()

    for whole in np.unique(wholes[~scored]):
        parts = wholes == whole
        assert whole not in asked_s
        assert tasks["energy_j"][whole] == pytest.approx(tasks["energy_j"][parts].sum())
        assert tasks["failed"][whole] == tasks["failed"][parts].any()
        failed = ends_s[parts & tasks["failed"]]
        assert ends_s[whole] == pytest.approx(failed.min() if failed.size else ends_s[parts].max())

    costs = np.zeros(len(rows))
    for row, terms in books.given.items():
        place = 1 + tasks["host"][row]
        if not tasks["failed"][row] and row not in wholes:
            costs[row if scored[row] else wholes[row]] += terms.cost[place]
            cycles = max((tasks["share"][row] or 1) * tasks["cycles"][row] + terms.cycles[place], 0)
            least_s = (
                terms.before_s[place] + cycles / (9e9 if place else 1e9) + terms.after_s[place]
            )
            assert not terms.closed[place] and ends_s[row] >= asked_s[row] + least_s - 1e-8
            assert tasks["energy_j"][row] >= terms.energy_j[place]
    weight, done = state.users.time_weight[tasks["user"]], scored & ~tasks["failed"]
    expected = weight * tasks["latency_s"] + (1 - weight) * tasks["energy_j"] + costs
    np.testing.assert_allclose(tasks["overhead"][done], expected[done])
    if fields["battery_j"] is not None:
        used_j = np.bincount(tasks["user"][scored], tasks["energy_j"][scored], fields["num_users"])
        np.testing.assert_allclose(state.users.charge_j + used_j, fields["battery_j"], atol=1e-9)

    assert info["charged"] == info["total"] == pytest.approx(books.total)
    assert info["overhead"] == pytest.approx(tasks["overhead"][scored].sum() + books.total)
    assert info["mean_overhead"] == pytest.approx(info["overhead"] / max(scored.sum(), 1))
    assert info["tasks"] == scored.sum()
    assert state.accrued.overhead.sum() == pytest.approx(info["overhead"])
    assert sum(rewards) == pytest.approx(info["credit"] - info["overhead"], abs=1e-7)
    assert env._batch.shaping or info["credit"] == 0


def places(state):
    """A choice for each user that depends on its task and the time alone."""
    return (7 * state.users.row + round(state.time_s * 10)) % (len(state.hosts.hz) + 2)


@pytest.mark.slow
@given(TWISTED, SEEDS)
@settings(max_examples=25)
def test_all_forms_agree(fields, seed):
    fields = fields | {"controls": None}
    one, slots = DynamicEnv(raw=True, **fields), SlotsEnv(**fields)
    box = SlotsEnv(continuous=True, **fields)
    vector = gym.make_vec("MEC-HetNet-Dynamic-v0", 2, raw=True, **fields)
    agents = parallel_env(dynamic=True, raw=True, **fields)
    for env in (one, slots, box, agents):
        env.reset(seed=seed + 1)
    vector.reset(seed=seed)
    info = {}
    while not info:
        state = one.state
        action = places(state)[state.user]
        seen, reward, _, _, info = one.step(action)
        many = vector.step([0, action])
        assert (many[0][1] == seen).all() and many[1][1] == reward
    assert {key: many[4][key][1] for key in info} == info
    while not (last := slots.step(places(slots.state)))[2]:
        pass
    while agents.agents:
        agents.step(dict(zip(agents.agents, places(agents.network_state).tolist(), strict=True)))
    assert last[4] == pytest.approx(info)
    for other in (slots, agents):
        np.testing.assert_equal(dict(other.tasks), dict(one.tasks))

    slots.reset(seed=seed + 1)
    while box.user >= 0:
        masks = box.action_masks().reshape(fields["num_users"], -1)
        scores = np.random.default_rng(seed).uniform(-1, 1, masks.shape)
        assert box.step(scores.ravel())[1] == slots.step(np.where(masks, scores, -2).argmax(1))[1]


POLICIES = "local random nearest least_loaded lyapunov greedy priced rl jcorams"


@pytest.mark.slow
@given(TWISTED, SEEDS)
@settings(max_examples=20)
def test_every_baseline_faces_it_and_gives_only_decisions_that_are_allowed(fields, seed):
    env = DynamicEnv(raw=True, **fields)
    for name in [*POLICIES.split(), "generalist", "raw_ppo"][seed % 2 :: 2]:
        policy = baselines.make(name, env, **{"task": "steady"} if name == "generalist" else {})
        [tasks] = policy.play([Episode(env.scenario, 0)])
        assert np.isfinite(tasks["overhead"]).all()
        seen, info = env.reset(seed=0)
        while not info:
            seen, *_, info = env.step(policy.predict(seen)[0])
        np.testing.assert_equal(dict(env.tasks), dict(tasks))


class Drawing(Extension):
    def update(self, world):
        world.rng.random(world.rng.integers(9))


@given(TWISTED, SEEDS)
@settings(max_examples=15)
def test_an_extensions_draws_change_no_arrival_and_no_channel(fields, seed):
    envs = [DynamicEnv(**fields | {"extensions": given}) for given in (None, [Drawing()])]
    for episode_seed in (seed, None):
        results = [env.reset(seed=episode_seed) for env in envs]
        while envs[0].user >= 0:
            np.testing.assert_equal(results[0][0], results[1][0])
            np.testing.assert_equal(envs[0].state.gain, envs[1].state.gain)
            results = [env.step(1) for env in envs]
        np.testing.assert_equal(envs[0].tasks, dict(envs[1].tasks))


def rest_of(env):
    while env.user >= 0:
        env.step(1)
    return dict(env.tasks), own_copy(env).total


@pytest.mark.slow
@given(TWISTED, SEEDS)
@settings(max_examples=20)
def test_a_fork_has_the_present_and_no_true_future_and_a_pickle_has_both(fields, seed):
    env = DynamicEnv(**fields)
    env.reset(seed=seed)
    for _ in range(5):
        if env.user >= 0:
            env.step(1)
    stored, other = pickle.dumps(env), copy.deepcopy(env)
    batch = other._batch  # The same present, with another true future.
    batch.hooks[0].worlds[0].rng.random(9)
    batch.sims.stream[:] += 1
    batch.sims.tasks["cycles"][0, batch.sims.clock["arrived"][0] :] *= 2
    fork = env.fork(4)
    np.testing.assert_equal(fork.state.gain, env.state.gain)
    np.testing.assert_equal(rest_of(fork), rest_of(other.fork(4)))
    np.testing.assert_equal(rest_of(pickle.loads(stored)), rest_of(env))
