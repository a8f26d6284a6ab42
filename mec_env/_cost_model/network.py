"""The arrays that the kernels work on."""

from typing import Any, NamedTuple

import numpy as np

from mec_env._compiling import Array, inlined, kernel, record

Record = Any
"""One element of a structured array."""

USER_FIELDS = ("input_bits", "cycles", "local_hz", "time_weight", "max_power_w")
SERVER_FIELDS = ("server_hz", "quota")
CONSTANT_FIELDS = (
    "bandwidth_hz",
    "noise_w",
    "min_power_w",
    "amplifier_efficiency",
    "kappa",
    "interference",
)


# `overhead.prepare` derives a user's last four fields from the others.
USER = record(
    *USER_FIELDS, "x_m", "y_m", "local_overhead", "cpu_claim", "cpu_need", "full_power_sinr"
)
SERVER = record(("quota", "i8"), "server_hz", "x_m", "y_m")
CONSTANTS = record(*CONSTANT_FIELDS)
SENDER = record(("user", "u4"), ("server", "u4"), "power_w", "interference_w", "upload_s")
BILL = record("overhead", "latency_s", "energy_j", "power_w", "cpu_hz", "upload_s")

# Numba would compile a kernel once more for each Python integer that is passed to it.
NOBODY: Any = np.int64(-1)
LOCAL: Any = np.int64(0)


class Network(NamedTuple):
    """One instance, as kernels see it."""

    gain: Array
    """(users, servers, subchannels) float64: linear channel gains."""
    users: Array
    """(users,) USER."""
    servers: Array
    """(servers,) SERVER."""
    bandwidth_hz: float
    noise_w: float
    min_power_w: float
    amplifier_efficiency: float
    kappa: float
    interference: bool


class Plan(NamedTuple):
    """A feasible assignment of users to links, and room to price it."""

    link: Array
    """(users,) int64: each user's link, or LOCAL."""
    holder: Array
    """(subchannels, servers) int64: each link's user, or NOBODY."""
    upload: Array
    """(subchannels,) float64: each subchannel's upload overhead, kept by `moves.move`."""
    senders: Array
    """(servers,) SENDER: the users of the subchannel that was priced last."""
    bills: Array
    """(users,) BILL: what each user pays, written by `overhead.charge`."""


def new_plan(shape: tuple[int, ...], *batch: int) -> Plan:
    """An all-local plan for gains of this shape; with `batch`, that many of them."""
    users, servers, subchannels = shape
    return Plan(
        np.zeros((*batch, users), np.int64),
        np.full((*batch, subchannels, servers), NOBODY, np.int64),
        np.zeros((*batch, subchannels)),
        np.zeros((*batch, servers), SENDER),
        np.zeros((*batch, users), BILL),
    )


@inlined
def plan_at(plans: Plan, i: int) -> Plan:
    return Plan(plans.link[i], plans.holder[i], plans.upload[i], plans.senders[i], plans.bills[i])


@kernel
def link_of(plan: Plan, server: int, subchannel: int) -> int:
    return 1 + server * len(plan.holder) + subchannel


@kernel
def ends_of(plan: Plan, link: int) -> tuple[int, int]:
    """A link's server and subchannel."""
    # Unsigned division is faster.
    server: Any = np.int64(np.uint32(link - 1) // np.uint32(len(plan.holder)))
    return server, link - 1 - server * len(plan.holder)


@kernel
def holder_of(plan: Plan, link: int) -> int:
    if link == LOCAL:
        return NOBODY
    server, subchannel = ends_of(plan, link)
    return plan.holder[subchannel, server]


@kernel
def put(plan: Plan, user: int, link: int) -> None:
    """Give a user a free link, or LOCAL, and free the one it had. Nothing is priced."""
    if plan.link[user] != LOCAL:
        server, subchannel = ends_of(plan, plan.link[user])
        plan.holder[subchannel, server] = NOBODY
    if link != LOCAL:
        server, subchannel = ends_of(plan, link)
        plan.holder[subchannel, server] = user
    plan.link[user] = link


@kernel
def clear(plan: Plan) -> None:
    for user in range(len(plan.link)):
        put(plan, user, LOCAL)
    for subchannel in range(len(plan.upload)):
        plan.upload[subchannel] = 0.0


@kernel
def load(plan: Plan, server: int) -> int:
    """How many users a server serves."""
    count = 0
    for subchannel in range(len(plan.holder)):
        count += plan.holder[subchannel, server] != NOBODY
    return count


@kernel
def capacity(network: Network, plan: Plan, server: int) -> int:
    """How many users a server can serve: each takes a subchannel and a place in its quota."""
    return min(network.servers[server].quota, len(plan.holder))


@kernel
def seats_left(network: Network, plan: Plan, server: int) -> int:
    return capacity(network, plan, server) - load(plan, server)


@kernel
def has_room(network: Network, plan: Plan, server: int) -> bool:
    return load(plan, server) < network.servers[server].quota
