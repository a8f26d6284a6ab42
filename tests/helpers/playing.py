"""Random dynamic worlds, and ways to play them."""

from hypothesis import strategies as st

from mec_env import WAIT, Decision

_PLAIN = st.fixed_dictionaries(
    {
        "scenario": st.sampled_from(["small", "mixed", "paper"]),
        "num_users": st.integers(1, 8),
        "num_servers": st.integers(1, 3),
        "quota": st.integers(1, 6),
        "duration_s": st.just(3),
        "arrival_rate_hz": st.sampled_from([0, 0.5, 2, 5]),
        "burst_s": st.sampled_from([None, 0.5]),
        "deadline_s": st.sampled_from([0.05, 0.93, 4]),
        "speed_mps": st.sampled_from([0, 300]),
        "battery_j": st.sampled_from([None, 0, 0.03, 4]),
        "harvest_w": st.sampled_from([0, 0.5]),
        "shadowing_db": st.sampled_from([0, 6]),
    }
)


FEATURES = st.tuples(
    st.sampled_from(
        [{}, {"scheduler": "equal"}, {"scheduler": "fcfs"}, {"scheduler": "deadline", "cores": 2}]
    ),
    st.sampled_from([{}, {"backhaul_bps": 2e7, "backhaul_s": 0.01}]),
    st.sampled_from([{}, {"cloud_hz": 8e9}, {"cloud_hz": 2e9, "cloud_s": 0, "cloud_quota": 1}]),
    st.sampled_from([{}, {"deadline_s": {"uniform": [0.1, 3]}}]),
    st.sets(st.sampled_from(["share", "local_hz", "power_w", "priority"])).map(
        lambda s: {"controls": sorted(s)}
    ),
)


@st.composite
def _worlds(draw):
    fields = draw(_PLAIN)
    for feature in draw(FEATURES):
        if fields["num_servers"] > 1 or "backhaul_bps" not in feature:
            fields |= feature
    return fields


WORLDS = _worlds()


def any_decision(generator, env):
    state = env.state
    if state.user < 0:
        return Decision(WAIT)
    routes, draw = state.routes(), generator.random()
    users, levels = state.users, generator.uniform(0.3, 1, 3)
    controls = {"share": levels[0], "local_hz": levels[1] * users.local_hz[state.user]}
    controls |= {"power_w": levels[2] / 10, "priority": generator.choice([1.0, 3.0])}
    chosen = {name: controls[name] for name in env.scenario.dynamics["controls"] or ()}
    if draw < 0.35 or not routes.link.size:
        return Decision(0 if draw < 0.2 else WAIT, local_hz=chosen.get("local_hz"))
    route = generator.integers(len(routes.link))
    return Decision(routes.link[route], routes.host[route], **chosen)


def finished(env, rule=lambda state: Decision(0)):
    while env.user >= 0:
        env.step(rule(env.state))
    return env.tasks
