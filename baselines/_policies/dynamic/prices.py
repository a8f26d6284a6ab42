"""The prices of `priced`. It takes the answer of least cost, by these formulas.

    route = the estimated cost + each price of a route * the term beside it
    local = the estimated cost + each price of local work * the term beside it
    wait  = each price of waiting * the term beside it

The terms use the columns of the observation, before they are squashed, and:

    load     the offered load
    weight   the user's time weight
    size     weight * the task's seconds alone on an average server
    backlog  the tasks that wait at any user / servers
    seated   the tasks that have a seat at any server / servers
    queue    the user's other waiting tasks
"""

from typing import NamedTuple

from mec_env import Scenario
from mec_env._internal.kernels import record


class Prices(NamedTuple):
    """Those that are 0 here are for `mec-hetnet tune`."""

    upload: float = 8.39  # route: load * upload
    upload_harm: float = 6.51  # route: load * upload_harm
    execution_harm: float = 4.59  # route: load * execution_harm
    noise: float = 0.318  # route: load * noise
    demand: float = 1.08  # route: load * size * the host's demand
    local: float = 0.0957  # local: load * execution
    energy: float = 150.0  # route, local: joules * the share of the battery that is then empty
    wait: float = 9.08  # wait: size
    wait_upload: float = 11.1  # wait: quiet_upload on the user's best link
    wait_age: float = 10.5  # wait: weight * age_s
    remaining: float = 0.0  # route: weight * the host's seconds of work when the task is there
    execution: float = 0.0  # route: execution
    airtime: float = 0.0  # route: upload_s
    quiet: float = 0.0  # route: quiet_upload
    clean: float = 0.0  # route: size * (1 - busy). Uploads that pack leave a subchannel quiet.
    server_time: float = 0.0  # route to a server: cycles / server_hz
    backlog: float = 0.0  # route to a server: size * backlog
    seat: float = 0.0  # route: size * the share of the host's seats that are taken
    local_backlog: float = 0.0  # local: execution / (1 + backlog)
    local_queue: float = 0.0  # local: size * queue
    local_age: float = 0.0  # local: weight * age_s
    crowding: float = 0.0  # route to a server, wait: size * seated
    joule: float = 0.0  # route, local: joules, if they come from a battery
    risk: float = 0.0  # route: failure_cost * (its seconds / left_s) ** 4
    wait_backlog: float = 0.0  # wait: size * backlog
    wait_queue: float = 0.0  # wait: size * queue
    wait_risk: float = 0.0  # wait: failure_cost * slot_s / left_s
    # The rest are for controls.
    thrift: float = 0.0  # A joule counts 1 + thrift times, in choosing a power or a speed.
    haste: float = 0.0  # A second counts 1 + haste times, likewise.
    small_first: float = 0.0  # priority = (weight / cycles) ** (1 + small_first)
    urgent_first: float = 0.0  # ... / left_s ** (1 + urgent_first)


PRICES = record(*Prices._fields)
MYOPIC = Prices(*[0.0] * len(Prices._fields))._replace(wait=1e99)
"""Those of `greedy`."""


def idle_prices(scenario: Scenario) -> list[str]:
    """Those that change nothing in this scenario."""
    controls = set(scenario.dynamics["controls"] or ())
    idle = []
    if scenario.dynamics["battery_j"] is None:
        idle += ["energy", "joule"]
    if controls.isdisjoint({"local_hz", "power_w"}):
        idle += ["thrift", "haste"]
    if "priority" not in controls:
        idle += ["small_first", "urgent_first"]
    return idle
