"""A host's seats, and how it shares its CPU among the tasks that have reached it."""

from mec_env._compiling import kernel
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic.world import RUNNING, World


@kernel
def take_seat(world: World, index: int) -> None:
    task = world.tasks[index]
    host = world.hosts[task.host]
    task.next_on_host, host.first, host.held = host.first, index, host.held + 1


@kernel
def leave_seat(world: World, index: int) -> None:
    host, after = world.hosts[world.tasks[index].host], world.tasks[index].next_on_host
    host.held -= 1
    if host.first == index:
        host.first = after
        return
    before = host.first
    while world.tasks[before].next_on_host != index:
        before = world.tasks[before].next_on_host
    world.tasks[before].next_on_host = after


@kernel
def work_cycles(world: World, host: Record) -> float:
    """What the tasks that have a seat still need."""
    total, index = 0.0, host.first
    while index != NOBODY:
        total += world.tasks[index].cycles_left
        index = world.tasks[index].next_on_host
    return total


@kernel
def schedule(world: World, host: Record) -> None:
    """Give each running task its speed: a share by its claim, as in the static model."""
    claims, index = 0.0, host.first
    while index != NOBODY:
        task = world.tasks[index]
        claims += task.cpu_claim if task.stage == RUNNING else 0.0
        index = task.next_on_host
    index = host.first
    while index != NOBODY:
        task = world.tasks[index]
        task.hz = host.hz * task.cpu_claim / claims if task.stage == RUNNING else 0.0
        index = task.next_on_host
