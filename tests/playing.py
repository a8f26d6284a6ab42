"""Random dynamic worlds, and ways to play them."""

from hypothesis import strategies as st

from mec_env import WAIT, Decision

WORLDS = st.fixed_dictionaries(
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


def any_decision(generator, env):
    state = env.state
    if state.user < 0:
        return Decision(WAIT)
    routes, draw = state.routes(), generator.random()
    if draw < 0.35 or not routes.link.size:
        return Decision(0 if draw < 0.2 else WAIT)
    route = generator.integers(len(routes.link))
    return Decision(routes.link[route], routes.host[route])


def finished(env, rule=lambda state: Decision(0)):
    while env.user >= 0:
        env.step(rule(env.state))
    return env.tasks
