"""The rules that papers compare with, in plain NumPy on the public types. Copy one to start."""

from typing import Any

import numpy as np

from mec_env import WAIT, Decision, State


def local_or_wait(state: State) -> Decision:
    """Local, unless the task would fail there."""
    seconds, joules = local_run(state)
    user = state.user
    fits = seconds <= state.users.left_s[user] and joules <= state.users.charge_j[user]
    return Decision(0 if fits and not state.terms.closed[user, 0] else WAIT)


def local_run(state: State) -> tuple[float, float]:
    """The latency and the energy of the asked user's task on its own CPU."""
    users = state.users
    terms = state.terms
    user = state.user
    here = (state.user, 0)
    cycles = max(users.cycles[user] + terms.cycles[here], 0)
    hz = users.local_hz[user]
    idle_s = max(users.local_wait_s[user], terms.before_s[here]) + terms.after_s[here]
    return idle_s + cycles / hz, state.kappa * cycles * hz**2 + terms.energy_j[here]


def speeds_hz(state: State) -> np.ndarray:
    """Of each host. One that stands still counts as very slow."""
    return np.maximum(state.hosts.hz, 1e-9)


def usable(state: State, routes: Any, reach: float) -> np.ndarray:
    """The routes to hosts that run, whose upload takes at most this share of the deadline."""
    deadline_s = (state.users.age_s + state.users.left_s)[state.user]
    return (routes.upload_s <= reach * deadline_s) & (state.hosts.hz > 0)[routes.host]


def nearest(state: State, reach: float = 0.07) -> Decision:
    """The nearest server that has room, among those in reach."""
    routes = state.routes()
    users = state.users
    user = state.user
    distance_m = np.hypot(state.hosts.x_m - users.x_m[user], state.hosts.y_m - users.y_m[user])
    near = (routes.host == routes.server) & usable(state, routes, reach)
    if not near.any():
        return local_or_wait(state)
    return Decision(routes.link[np.lexsort((routes.upload_s, distance_m[routes.host], ~near))[0]])


def least_loaded(state: State, reach: float = 0.045) -> Decision:
    """The host with the fewest seconds of work, among those in reach."""
    routes = state.routes()
    near = usable(state, routes, reach)
    if not near.any():
        return local_or_wait(state)
    busy_s = backlog_s(state)[routes.host] + routes.travel_s
    best = np.lexsort((routes.upload_s + routes.travel_s, busy_s, ~near))[0]
    return Decision(routes.link[best], routes.host[best])


def backlog_s(state: State) -> np.ndarray:
    """The work at each host. In the cloud no task waits for another."""
    seconds = state.hosts.work_cycles / speeds_hz(state)
    seconds[state.gain.shape[1] :] = 0
    return seconds


def lyapunov(state: State, v: float = 0.1) -> Decision:
    """Drift-plus-penalty: the least growth of the squared backlogs, plus `v` times the overhead.

    The queues are in seconds of work: at each host, on the air, on the user's own CPU, and in the
    tasks that wait. A task waits while no choice is worth the relief of that last queue.
    """
    routes = state.routes()
    users = state.users
    user = state.user
    weight = users.time_weight[user]
    left_s = users.left_s[user]
    latency_s, joules = local_run(state)
    own_s = latency_s - users.local_wait_s[user]
    local = own_s * (latency_s - own_s / 2) + v * (weight * own_s + (1 - weight) * joules)
    local += v * state.terms.cost[user, 0]

    there = (user, 1 + routes.host)
    run_s = (
        np.maximum(users.cycles[user] + state.terms.cycles[there], 0)
        / speeds_hz(state)[routes.host]
    )
    queued_s = backlog_s(state)[routes.host]
    senders = (state.sender >= 0).sum(axis=0)[(routes.link - 1) % state.sender.shape[1]]
    drift = run_s * (queued_s + run_s / 2) + routes.upload_s * (senders + routes.upload_s / 2)
    seconds = routes.upload_s + routes.travel_s + run_s
    joules = routes.upload_s * users.max_power_w[user] / state.amplifier_efficiency
    joules += state.terms.energy_j[there]
    sent = drift + v * (weight * seconds + (1 - weight) * joules + state.terms.cost[there])
    sent[(seconds + queued_s > left_s) | (joules > users.charge_j[user])] = np.inf

    local = local if local_or_wait(state).link == 0 else np.inf
    relief = users.waiting[user] * (users.age_s[user] + state.slot_s + run_s.min(initial=own_s))
    if min(sent.min(initial=np.inf), local) > relief:
        return Decision(WAIT)
    if local <= sent.min(initial=np.inf):
        return Decision(0)
    return Decision(routes.link[sent.argmin()], routes.host[sent.argmin()])
