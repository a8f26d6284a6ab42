"""`State` out and `Decision` in, forks, the plain reward, and the raw forms."""

import copy
import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test
from playing import WORLDS, any_decision, finished

import baselines
from baselines.benchmark import Results, compare
from mec_env import (
    WAIT,
    ConstraintCost,
    Decision,
    DynamicEnv,
    DynamicVectorEnv,
    Instance,
    SlotsEnv,
    VectorReward,
)
from mec_env._envs.dynamic.raw import HOST_UNITS, USER_UNITS
from mec_env.multiagent import parallel_env

TWO_CELLS = {"num_users": 3, "num_servers": 2, "num_subchannels": 1}
NEAR = Instance(gain=[[[1e-9], [0]], [[2e-9], [3e-10]], [[1e-12], [1e-9]]], quota=1, local_hz=1e9)
SEEDS = st.integers(0, 999)


def assert_same(state, other):
    np.testing.assert_equal(dataclasses.astuple(state), dataclasses.astuple(other))


def near(*rows, kind=DynamicEnv, **fields):
    env = kind(**TWO_CELLS, **fields)
    env.reset(options={"instance": NEAR, "tasks": [[*row, 3.36e6, 1e9] for row in rows]})
    return env


def test_a_state_by_hand():
    env = near((0, 0), (0, 1), (0.05, 1), (0.3, 2))
    first = env.state
    assert (first.time_s, first.user, first.asked.tolist()) == (0, 0, [True, False, False])
    rate_bps = 5e6 * np.log2(1 + 0.1 * 1e-9 / 1e-13)
    assert np.ravel(first.routes()) == pytest.approx([1, 0, 0, rate_bps, 3.36e6 / rate_bps, 0])
    env.step(Decision(1))
    assert env.state.sender.tolist() == [[0], [-1]] and env.state.routes().link.tolist() == [2]
    env.step(Decision(0))
    state, upload_s = env.state, 3.36e6 / rate_bps
    left = 1e9 - 4e9 * (0.1 - upload_s)
    assert [state.stages[k] for k in state.tasks.stage] == ["running", "local", "waiting"]
    assert state.tasks.cycles_left == pytest.approx([left, 0.9e9, 1e9])
    assert state.tasks.host.tolist() == [0, -1, -1] and state.hosts.held.tolist() == [1, 0]
    assert state.hosts.work_cycles == pytest.approx([left, 0])
    assert state.users.local_wait_s == pytest.approx([0, 0.9, 0])
    assert state.users.left_s == pytest.approx([0, 3.95, 0])
    assert state.accrued.latency_s == pytest.approx([0.1, 0.15, 0])
    assert state.accrued.energy_j == pytest.approx([0.1 * upload_s, 5, 0])
    assert first.sender.max() == -1 and first.users.waiting.tolist() == [1, 1, 0]


@given(WORLDS, SEEDS, st.integers(1, 25))
@settings(max_examples=30)
def test_changing_the_future_changes_no_earlier_state(fields, seed, slots):
    def states(tasks):
        env, generator, seen = DynamicEnv(**fields), np.random.default_rng(0), []
        env.reset(seed=seed, options={"tasks": tasks})
        while env.time_s < slots / 10 - 0.01:
            seen.append(env.state)
            env.step(any_decision(generator, env))
        return seen

    generator = np.random.default_rng(seed)
    rows = generator.uniform([0, 0, 1e5, 1e8], [3, fields["num_users"], 5e6, 2e9], (40, 4))
    rows[:, 1], rows[0, 0] = rows[:, 1] // 1, 3
    other = np.vstack([rows[rows[:, 0] < slots / 10], [slots / 10, 0, 9e6, 9e9]])
    for one, two in zip(states(rows), states(other), strict=True):
        assert_same(one, two)


@given(WORLDS, SEEDS)
@settings(max_examples=15)
def test_a_vectors_state_and_decisions_are_a_single_environments(fields, seed):
    vector, singles = DynamicVectorEnv(3, **fields), [DynamicEnv(**fields) for _ in range(3)]
    vector.reset(seed=seed)
    generator, over = np.random.default_rng(0), [False] * 3
    for i, env in enumerate(singles):
        env.reset(seed=seed + i)
    for _ in range(40):
        state, decisions = vector.state, [any_decision(generator, env) for env in singles]
        for i, env in enumerate(singles):
            assert_same(state[i], env.state)
            np.testing.assert_allclose(state.rates_bps()[i], env.state.rates_bps())
        rewards = vector.step(Decision(*zip(*map(dataclasses.astuple, decisions), strict=True)))[1]
        for i, env in enumerate(singles):
            _, reward, over[i], *_ = (env.reset(), 0, False) if over[i] else env.step(decisions[i])
            assert reward == rewards[i]


@given(WORLDS, SEEDS)
@settings(max_examples=40)
def test_plain_rewards_are_what_accrues_and_add_up_to_minus_the_overhead(fields, seed):
    env, generator = DynamicEnv(shaping=False, **fields), np.random.default_rng(seed)
    for _ in range(2):
        env.reset(seed=seed)
        total, info = 0, {}
        while not info:
            _, reward, _, _, info = env.step(any_decision(generator, env))
            total += reward
            assert total == pytest.approx(-env.state.accrued.overhead.sum(), abs=1e-9)
        assert total == pytest.approx(-info["overhead"], abs=1e-9) and info["credit"] == 0
        for name, accrued in env.state.accrued._asdict().items():
            assert accrued == pytest.approx(
                np.bincount(env.tasks["user"], env.tasks[name], len(accrued))
            )


@given(WORLDS, SEEDS)
@settings(max_examples=30)
def test_equal_places_give_equal_tasks_in_every_form(fields, seed):
    turns, slots = DynamicEnv(raw=True, **fields), SlotsEnv(**fields)
    agents = parallel_env("team", dynamic=True, raw=True, **fields)
    places = np.random.default_rng(seed).integers(
        turns.action_space.n, size=(999, fields["num_users"])
    )
    earned = np.zeros(3)
    for env in (turns, slots, agents):
        env.reset(seed=seed)
    while agents.agents:
        now_s, row = slots.time_s, places[round(slots.time_s * 10)]
        assert_same(slots.state, agents.network_state)
        seen, reward, over, _, _ = slots.step(row)
        earned[:2] += reward, agents.step(dict(zip(agents.agents, row, strict=True)))[1]["user_0"]
        assert seen in slots.observation_space and over == (not agents.agents)
        while turns.time_s == now_s and turns.user >= 0:
            earned[2] += turns.step(row[turns.user])[1]
    np.testing.assert_equal(turns.tasks, slots.tasks)
    np.testing.assert_equal(turns.tasks, agents.tasks)
    assert earned == pytest.approx([earned[0]] * 3, abs=1e-9)


@given(WORLDS, SEEDS)
@settings(max_examples=30)
def test_a_raw_observation_and_its_places_follow_from_the_state(fields, seed):
    env, generator = DynamicEnv(raw=True, **fields), np.random.default_rng(seed)
    seen, _ = env.reset(seed=seed)
    while env.user >= 0:
        state, values = env.state, 10 ** seen.astype(float) - 1
        user = dict(
            zip(USER_UNITS, values[: len(USER_UNITS)] * [*USER_UNITS.values()], strict=True)
        )
        rows = values[len(USER_UNITS) :].reshape(-1, len(HOST_UNITS)) * [*HOST_UNITS.values()]
        hosts, routes = dict(zip(HOST_UNITS, rows.T, strict=True)), state.routes()
        for name in set(user) & set(state.users._fields) - {"charge_j"}:
            assert user[name] == pytest.approx(getattr(state.users, name)[env.user], 1e-4, 1e-6)
        assert hosts["held"] == pytest.approx(state.hosts.held, abs=1e-4)
        reach_s = routes.upload_s + routes.travel_s
        for host, link in enumerate(env.links[1:-1]):
            there = routes.host == host
            assert env.action_masks()[1 + host] == there.any() == round(hosts["open"][host])
            if there.any():
                [route] = np.flatnonzero(there & (routes.link == link))
                assert reach_s[route] == pytest.approx(reach_s[there].min())
                sinr = 2 ** (routes.rate_bps[route] / 5e6) - 1
                assert hosts["sinr"][host] == pytest.approx(min(sinr, 1e10), 1e-4, 1e-6)
        seen = env.step(generator.integers(env.action_space.n))[0]


def test_a_raw_agent_sees_nothing_of_anothers_task():
    def seen(*others):
        env = parallel_env(dynamic=True, raw=True, **TWO_CELLS)
        tasks = [[0, 0, 1e6, 1e9], *others]
        return env.reset(options={"instance": NEAR, "tasks": tasks})[0]["user_0"], env.state()

    alone, together = seen(), seen([0, 1, 2e6, 3e9])
    assert (alone[0] == together[0]).all() and (alone[1] != together[1]).any()
    parallel_api_test(parallel_env(scenario="small", dynamic=True, raw=True), num_cycles=100)


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        (Decision(3), "link from 1 to 2, not 3"),
        (Decision(-2), "link takes WAIT"),
        (Decision(1.0), "link takes integers"),
        (Decision(None), "link takes integers"),
        (Decision([1, 1]), "takes one value"),
        (Decision(1), "link 1 is in use"),
        (Decision(2, 0), "there is no backhaul"),
        (Decision(2, -1), "host takes None, or 0 to 1, not -1"),
        (Decision(0, 1), "stays local takes no host"),
        (Decision(2, share=0.5), 'needs controls=\\["share"\\]'),
        (Decision(0, local_hz=np.nan), "needs controls"),
    ],
)
def test_a_decision_that_is_not_allowed_says_why_and_changes_nothing(decision, message):
    env = near((0, 0), (0, 1))
    with pytest.raises(ValueError, match="no gain on link 2"):
        env.step(Decision(2))
    env.step(Decision(1))
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match=message):
        env.step(decision)
    np.testing.assert_equal(env.step(1), twin.step(1))


def test_a_full_host_is_refused():
    env = near((0, 0), (0.1, 1))
    env.step(Decision(1))
    with pytest.raises(ValueError, match="user 1 is not allowed: its host is at its quota"):
        env.step(Decision(1))


def test_among_many_decisions_a_lost_link_is_settled_as_for_actions():
    slots = near((0, 0), (0, 1), kind=SlotsEnv)
    with pytest.raises(ValueError, match=r"takes shape \(3,\)"):
        slots.step(Decision(1))
    slots.step(Decision([1, 1, 99]))  # Nobody asks the last.
    assert slots.tasks["link"].tolist() == [1, 0] and slots.state.asked.tolist() == [0, 1, 0]
    agents = near((0, 0), (0, 1), kind=lambda **fields: parallel_env(dynamic=True, **fields))
    twin = agents.fork(0)
    agents.step({"user_0": Decision(1), "user_1": Decision(1), "user_2": 0})
    twin.step(Decision([1, 1, WAIT]))
    assert agents.tasks["link"].tolist() == twin.tasks["link"][:2].tolist() == [0, 1]


@given(WORLDS, SEEDS, st.booleans())
@settings(max_examples=30)
def test_a_fork_keeps_the_present_and_leaves_its_parent_alone(fields, seed, raw):
    env, generator = DynamicEnv(raw=raw, **fields), np.random.default_rng(seed)
    env.reset(seed=seed)
    while env.user >= 0 and env.time_s < 1:
        env.step(any_decision(generator, env))
    twin, forks, past = (
        copy.deepcopy(env),
        [env.fork(1), env.fork(1).fork(2), env.fork(2)],
        env.tasks,
    )
    for fork in forks:
        assert_same(fork.state, env.state)
    ends = [finished(one) for one in (*forks, env, twin)]
    np.testing.assert_equal(ends[1], ends[2])
    np.testing.assert_equal(ends[3], ends[4])
    np.testing.assert_equal(ends[0]["cycles"][: len(past["user"])], past["cycles"])
    assert not np.isnan(ends[0]["overhead"]).any()


def test_a_fork_knows_nothing_of_the_true_future():
    forks = [near((0, 0), (later_s, 1), duration_s=2).fork(5) for later_s in (0.5, 9)]
    np.testing.assert_equal(*map(finished, forks))
    env = DynamicEnv(scenario="small")
    env.reset(seed=5)
    fork = env.fork(5)
    assert len(finished(fork)["user"]) != len(finished(env)["user"])
    assert (fork.reset()[0] != env.reset()[0]).any()


@pytest.mark.parametrize("burst_s", [None, 1.0])
def test_forks_have_the_law_of_arrivals(burst_s):
    """Given who just had a task, and who had none, the next second is as in the true future."""
    env = SlotsEnv(
        num_users=500,
        num_servers=1,
        num_subchannels=1,
        duration_s=2,
        burst_s=burst_s,
        arrival_rate_hz=2,
        cycles={"uniform": [1e6, 3e6]},
    )
    counts = np.zeros((2, 3))
    for seed in range(30):
        env.reset(seed=seed)
        while env.time_s < 0.95:
            env.step(Decision(0))
        groups = np.isin(range(500), env.tasks["user"]) + env.state.asked.astype(int)
        for row, tasks in zip(counts, map(finished, (env.fork(seed), env)), strict=True):
            row += np.bincount(groups[tasks["user"][tasks["arrival_s"] > 1.05]])
            assert tasks["cycles"].mean() == pytest.approx(2e6, rel=0.03)
    assert (abs(counts[0] - counts[1]) < 3.5 * np.sqrt(3 * counts[1])).all()


def test_forks_have_the_law_of_fading():
    fields = {"scenario": "small", "speed_mps": 0, "arrival_rate_hz": 10, "duration_s": 1}
    env, flat = SlotsEnv(coherence_s=0.2, **fields), SlotsEnv(fading="none", **fields)
    for one in (env, flat):
        one.reset(seed=0)
    powers = []
    for fork in map(env.fork, range(1500)):
        fork.step(Decision(WAIT))
        powers.append(fork.state.gain / flat.state.gain)
    kept, now = np.exp(-2 * 0.1 / 0.2), env.state.gain / flat.state.gain
    np.testing.assert_allclose(np.mean(powers, 0), kept * now + 1 - kept, rtol=0.1)
    variance = (1 - kept) ** 2 + 2 * kept * (1 - kept) * now
    assert np.var(powers, 0).mean() == pytest.approx(variance.mean(), rel=0.05)


@pytest.mark.parametrize("name", ["Dynamic", "Slots"])
def test_the_reward_wrappers_add_up_to_the_totals(name):
    from mo_gymnasium.wrappers import LinearReward

    plain = gym.make(f"MEC-HetNet-{name}-v0", scenario="small", deadline_s=1.1, duration_s=9)
    env = LinearReward(VectorReward(ConstraintCost(plain)), np.array([0.5, 0.5, 0]))
    env.action_space.seed(0)
    for seed in (0, 1):
        env.reset(seed=seed)
        steps = [env.step(env.action_space.sample())]
        while not steps[-1][2]:
            steps.append(env.step(env.action_space.sample()))
        infos = [step[4] for step in steps]
        totals = [infos[-1][key] for key in ("latency_s", "energy_j", "failed")]
        assert all(info["vector_reward"] in plain.unwrapped.reward_space for info in infos)
        assert -sum(info["vector_reward"] for info in infos) == pytest.approx(totals, 1e-5)
        assert -sum(step[1] for step in steps) == pytest.approx(sum(totals[:2]) / 2, 1e-5)
        assert sum(info["cost"] for info in infos) == totals[2] > 0


@pytest.mark.parametrize(
    "options", [{"raw": True}, {"raw": True, "continuous": True}, {"shaping": False}]
)
def test_the_new_options_keep_the_contract(options):
    env = gym.make("MEC-HetNet-Dynamic-v0", scenario="small", **options)
    check_env(env.unwrapped, skip_render_check=True)
    env.reset(seed=0)
    twin, action = pickle.loads(pickle.dumps(env)), env.action_space.sample()
    np.testing.assert_equal(env.step(action), twin.step(action))
    with pytest.raises(ValueError, match="candidates does nothing"):
        DynamicEnv(raw=True, candidates=6)


class Coin:
    def reseed(self, seed):
        self.generator = np.random.default_rng(seed)

    def __call__(self, state):
        return Decision(self.generator.choice([0, WAIT, *state.routes().link]))


def test_a_rule_is_scored_as_by_hand_wherever_it_runs(tmp_path):
    policies = {"coin": baselines.from_rule(Coin()), "lyapunov": "lyapunov:v=2"}
    where = {"scenario": "small", "dynamic": {"duration_s": 3}, "instances": 3}
    results = compare(policies, out=tmp_path, jobs=2, **where)
    env, coin = DynamicEnv(scenario="small", duration_s=3), Coin()
    for seed, overhead in zip(
        results.instance_seeds, results.policies["coin"]["overhead"], strict=True
    ):
        env.reset(seed=seed)
        coin.reseed(seed % 2**32)
        assert finished(env, coin)["overhead"].mean() == overhead
    assert Results.load(tmp_path).played["lyapunov"]["options"] == {"v": 2}
    with pytest.raises(ValueError, match=r"'mine': expected a mec_env\.Decision, not 0"):
        compare({"mine": baselines.from_rule(lambda state: 0)}, **where)
    with pytest.raises(AttributeError, match="from_rule"):
        compare(lambda state: state.routes(), **where)


@pytest.mark.parametrize("name", ["nearest", "least_loaded", "lyapunov", "priced", "rl", "jcorams"])
def test_a_policy_predicts_in_a_raw_vector_what_it_scores(name):
    results = compare(name, "small", dynamic={"duration_s": 3}, instances=2)
    env = DynamicVectorEnv(2, scenario="small", duration_s=3, raw=True)
    policy, seen = baselines.make(name, env), env.reset(seed=results.instance_seeds)[0]
    scores = {}
    while len(scores) < 2:
        seen, _, over, _, infos = env.step(policy.predict(seen)[0])
        scores = {i: infos["mean_overhead"][i] for i in np.flatnonzero(over)} | scores
    assert [scores[0], scores[1]] == pytest.approx(results.policies[name]["overhead"])
