"""A short rule that beats `tuned` on the frozen scenario `workflow`.

It starts from `Workflows.earliest_finish`, which takes the place where a part would end soonest.
That choice often spends a user's energy, or crowds the air. So this rule adds three ideas:

1. A part that has nothing to upload stays among the servers, and waits for a seat unless it is
   urgent.
2. Energy has a price, and so has time on the air, because an upload slows the others down.
3. A part waits while every choice is dear. The older it is, the more it will pay.

Every cost here is in seconds. The constants were chosen on the episodes of `seed=1`, which are not
the frozen task's.

    python examples/workflow_rule.py [EPISODES]

It prints a table in which the rule has an overhead of 0.810, which is 0.89 times `tuned`'s.
"""

import argparse

import numpy as np

import baselines
from baselines.benchmark import compare
from mec_env import WAIT, Decision, State

LOCAL = 0
"""The link of a part that stays on its user's device, and that place's column in the terms."""
PRICE_OF_A_JOULE = 1.0
"""As in the task's overhead, where a joule weighs as much as a second."""
PRICE_OF_AIR = 3.5
"""What a second of uploading costs the others."""
FAIR_COST_S = 0.7
"""What a new part will pay. It waits for the next slot if every choice costs more."""
IMPATIENCE = 0.3
"""How much more it will pay for each second of its age."""
URGENT_S = 2.0
"""With less time left than this, a part waits no longer."""


def local_cost(state: State) -> float:
    """Of running the asked user's part on its own device."""
    user = state.user
    cycles = state.users.cycles[user]
    hz = state.users.local_hz[user]
    start_s = max(state.users.local_wait_s[user], state.terms.before_s[user, LOCAL])
    energy_j = state.kappa * cycles * hz**2
    return start_s + cycles / hz + PRICE_OF_A_JOULE * energy_j


def route_costs(state: State) -> np.ndarray:
    """Of sending the part on each open route, behind all the work that the host has."""
    routes = state.routes()
    cycles = state.users.cycles[state.user] + state.hosts.work_cycles
    run_s = cycles / state.hosts.hz
    # `travel_s` includes fetching the inputs from other hosts, which keeps related parts together.
    end_s = routes.upload_s + routes.travel_s + run_s[routes.host]
    return end_s + PRICE_OF_AIR * routes.upload_s


def patient(state: State) -> Decision:
    """Where the asked user's part runs, or that it waits."""
    routes = state.routes()
    is_urgent = state.users.left_s[state.user] < URGENT_S
    if routes.link.size == 0:  # Every seat is taken.
        return Decision(LOCAL if is_urgent else WAIT)

    costs = route_costs(state)
    best = costs.argmin()
    send = Decision(routes.link[best], routes.host[best])
    if routes.upload_s[best] == 0:
        return send

    cost_here = local_cost(state)
    will_pay = FAIR_COST_S + IMPATIENCE * state.users.age_s[state.user]
    if min(cost_here, costs[best]) > will_pay and not is_urgent:
        return Decision(WAIT)
    if cost_here <= costs[best]:
        return Decision(LOCAL)
    return send


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Score a short rule on the task workflow.")
    parser.add_argument("episodes", nargs="?", type=int, help="to play; by default all 16")
    args = parser.parse_args()

    rule = baselines.from_rule(patient)
    print(compare({"patient": rule}, suite="workflow", instances=args.episodes))
