"""Tasks that an extension adds, and parts, which may wait for each other."""

from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.network import NOBODY, Record
from mec_env._dynamic.records import BLOCKED, INSTANT_S, WHOLE
from mec_env._dynamic.service import end_task
from mec_env._dynamic.simulation import Simulation, is_over, one_of, seconds_left, with_room
from mec_env._dynamic.slots import take_stock
from mec_env._dynamic.waiting import begin_task, queue_up, weed_out


def with_gap(sims: Simulation, i: int) -> Simulation:
    """The batch, with a free row after the tasks that have arrived in simulation `i`."""
    clock = sims.clock[i]
    if clock["gap"]:
        return sims
    first, stop = clock["arrived"], clock["tasks"]
    clock["gap"] = gap = 64 + stop // 2
    sims = with_room(sims, stop + gap)
    sims.tasks[i, first + gap : stop + gap] = sims.tasks[i, first:stop].copy()
    return sims


@entry
def add_task(
    sims: Simulation, i: int, kind: tuple, sizes: tuple, whole: int, edge: int, edges: Array
) -> int:
    """Return its row. A part has the `edges` from `edge` on: rows that it follows, then NOBODY."""
    sim = one_of(sims, i)
    clock, row = sim.clock, sim.clock.arrived
    clock.arrived += 1
    clock.tasks += 1
    clock.gap -= 1
    task = sim.tasks[row]
    begin_task(task)
    task.user, task.label = kind
    task.input_bits, task.cycles, task.deadline_s = sizes
    task.arrival_s = clock.now_s
    if whole != NOBODY:
        _join(sim, row, whole)
        task.edge = edge
    if whole == NOBODY or _is_ready(sim, task, edges):
        queue_up(sim.tasks, sim.devices[task.user], row)
    return row


@kernel
def _join(sim: Simulation, row: int, whole_row: int) -> None:
    part, whole = sim.tasks[row], sim.tasks[whole_row]
    if whole.stage != WHOLE:
        whole.stage = WHOLE
        weed_out(sim, sim.devices[whole.user])
        whole.next_on_host = sim.clock.first_whole
        sim.clock.first_whole = whole_row
    part.stage = BLOCKED
    part.part_of = whole_row
    part.arrival_s = whole.arrival_s
    part.next_part = whole.next_part
    whole.next_part = row
    whole.parts += 1
    sim.clock.parts += 1


@kernel
def _is_ready(sim: Simulation, part: Record, edges: Array) -> bool:
    while edges[part.edge] != NOBODY and is_over(sim.clock, sim.tasks[edges[part.edge]]):
        part.edge += 1
    return edges[part.edge] == NOBODY


@entry
def release(sims: Simulation, i: int, edges: Array) -> None:
    """As a slot opens, a part starts to wait if all that it follows have ended."""
    sim = one_of(sims, i)
    whole = sim.clock.first_whole
    while whole != NOBODY:
        row = sim.tasks[whole].next_part
        while row != NOBODY:
            part = sim.tasks[row]
            if part.stage == BLOCKED and seconds_left(sim.clock, part) <= INSTANT_S:
                end_task(sim, part, part.arrival_s + part.deadline_s, True)
            elif part.stage == BLOCKED and _is_ready(sim, part, edges):
                queue_up(sim.tasks, sim.devices[part.user], row)
            row = part.next_part
        whole = sim.tasks[whole].next_on_host
    take_stock(sim)
