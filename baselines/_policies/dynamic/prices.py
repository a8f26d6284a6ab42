"""What `priced` adds to an estimated cost."""

from typing import NamedTuple

from mec_env import Scenario
from mec_env._internal.kernels import record


class Prices(NamedTuple):
    """The first six grow with the offered load. Those that are 0 here are for `mec-hetnet tune`.

    A task's *size* is its weighted time alone on an average server. The *backlog* is the tasks
    that wait at any user, over the number of servers.
    """

    upload: float = 8.39
    """For each unit of its own upload overhead: a long upload will be in others' way."""
    upload_harm: float = 6.51
    """For each unit added to uploads under way, which will then be in the way for longer too."""
    execution_harm: float = 4.59
    """For each unit added to the server's other tasks."""
    noise: float = 0.318
    """For each unit of the noise that later uploads would hear."""
    demand: float = 1.08
    """For each unit of execution at a server, times the demand for that server."""
    local: float = 0.0957
    """For each unit of weighted time on the user's own CPU."""
    energy: float = 150.0
    """For each joule, times the share of the battery that would then be empty."""
    wait: float = 9.08
    """Waiting costs this many times the task's execution alone on an average server; plus..."""
    wait_upload: float = 11.1
    """...this many times its upload on its best link without interference; plus..."""
    wait_age: float = 10.5
    """...this for each second that it has waited, times its time weight."""
    remaining: float = 0.0
    """For each weighted second of work that would still be at the host when the task is."""
    execution: float = 0.0
    """For each unit of the task's own execution."""
    airtime: float = 0.0
    """For each second of upload, whatever the user's time weight."""
    quiet: float = 0.0
    """For each unit of its upload overhead without interference."""
    clean: float = 0.0
    """Times the task's size and the share of cells that are silent on the subchannel. Uploads that
    pack together leave a subchannel free for users who need one."""
    server_time: float = 0.0
    """For each second of a server's work, whatever the user's time weight."""
    backlog: float = 0.0
    """For a server, times the task's size and the backlog: it favours local work and the cloud."""
    seat: float = 0.0
    """For a seat, times the task's size and the share of the host's seats that are taken."""
    local_backlog: float = 0.0
    """For each unit of weighted time on the user's own CPU, over 1 plus the backlog."""
    local_queue: float = 0.0
    """For local work, times the task's size and the number of the user's other waiting tasks."""
    local_age: float = 0.0
    """For local work, for each weighted second that the task has waited."""
    crowding: float = 0.0
    """For a server and for waiting, times the task's size and the mean tasks at a server."""
    joule: float = 0.0
    """For each joule from a battery, however full."""
    risk: float = 0.0
    """Times `failure_cost`, and the fourth power of the share of its time that a task would use."""
    wait_backlog: float = 0.0
    """Waiting also costs this, times the task's size and the backlog; plus..."""
    wait_queue: float = 0.0
    """...this, times its size and the number of the user's other waiting tasks; plus..."""
    wait_risk: float = 0.0
    """...this, times `failure_cost` and the share of its time left that a slot is."""
    thrift: float = 0.0
    """How much more than their energy says the controls avoid power and speed."""
    haste: float = 0.0
    """How much more than its weight says the controls avoid latency."""
    small_first: float = 0.0
    """Priority rises with time weight over cycles, and falls with the time left. These two add
    to the powers of 1 with which it does."""
    urgent_first: float = 0.0


PRICES = record(*Prices._fields)
MYOPIC = Prices(*[0.0] * len(Prices._fields))._replace(wait=1e99)
"""Those of `greedy`."""


def idle_prices(scenario: Scenario) -> list[str]:
    """Those that change nothing in this scenario."""
    controls = set(scenario.dynamics["controls"] or ())
    idle = ["energy", "joule"] * (scenario.dynamics["battery_j"] is None)
    idle += ["thrift", "haste"] * controls.isdisjoint({"local_hz", "power_w"})
    return idle + ["small_first", "urgent_first"] * ("priority" not in controls)
