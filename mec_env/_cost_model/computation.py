"""The computation model: local computing, and the split of a server in the paper's section 3.3."""

import math

from mec_env._compiling import kernel
from mec_env._cost_model.network import NOBODY, Network, Plan

MIN_CPU_WEIGHT = 1e-6
"""A user who cares only for energy still gets some CPU, so that its latency is finite."""


@kernel
def local_latency_s(cycles: float, local_hz: float) -> float:
    """Python may call this and `local_energy_j` too."""
    return cycles / local_hz


@kernel
def local_energy_j(cycles: float, local_hz: float, kappa: float) -> float:
    return kappa * cycles * local_hz * local_hz


@kernel
def cpu_claim(time_weight: float, cycles: float) -> float:
    """A task's weight in the split of its server."""
    return math.sqrt(max(time_weight, MIN_CPU_WEIGHT) * cycles)


@kernel
def total_server_hz(network: Network) -> float:
    total = 0.0
    for server in range(len(network.servers)):
        total += network.servers[server].server_hz
    return total


@kernel
def cpu_demand(network: Network, plan: Plan, server: int) -> tuple[float, float]:
    """The sums of `cpu_claim` and of `cpu_need` over a server's users."""
    claims, needs = 0.0, 0.0
    for subchannel in range(len(plan.holder)):
        user = plan.holder[subchannel, server]
        if user != NOBODY:
            claims += network.users[user].cpu_claim
            needs += network.users[user].cpu_need
    return claims, needs


@kernel
def cpu_overhead(network: Network, plan: Plan, server: int) -> float:
    """The sum of time_weight * cycles / cpu_hz over a server's users, under `allocate_cpu`."""
    claims, needs = cpu_demand(network, plan, server)
    return claims * needs / network.servers[server].server_hz


@kernel
def allocate_cpu(network: Network, plan: Plan, server: int) -> None:
    """The closed-form split: a server's users share it in proportion to their claims."""
    hz_per_claim = network.servers[server].server_hz / cpu_demand(network, plan, server)[0]
    for subchannel in range(len(plan.holder)):
        user = plan.holder[subchannel, server]
        if user != NOBODY:
            plan.bills[user].cpu_hz = hz_per_claim * network.users[user].cpu_claim
