"""A slot: what happens as it opens, who is asked, and what each answer does."""

from mec_env._compiling import kernel
from mec_env._cost_model.computation import cpu_claim, local_energy_j, local_latency_s
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, Record, ends_of, put
from mec_env._dynamic.channels import change_channels
from mec_env._dynamic.service import end_task, run_until, settle
from mec_env._dynamic.world import INSTANT_S, WAIT, World
from mec_env._model.sampling import Recipe

OVERTIME_SLOTS = 10_000_000
"""Under a far deadline, an upload over a hopeless link would else never return."""


@kernel
def ask_next(unshadowed: Recipe, network: Network, plan: Plan, world: World) -> None:
    """Go on until a user is asked, or until every task has ended."""
    clock = world.clock[0]
    while clock.ended < clock.tasks:
        for user in range(clock.user + 1, len(world.devices)):
            if is_asked(world.devices[user]):
                clock.user = user
                return
        if clock.slot >= clock.last_slot:
            raise ValueError(
                "tasks are still open 10,000,000 slots after the last arrived: shorten deadline_s"
            )
        clock.user, clock.slot = NOBODY, clock.slot + 1
        run_until(network, plan, world, clock.slot * clock.slot_s)
        if clock.slot > 0 and not clock.frozen:
            change_channels(unshadowed, network, world)
            for subchannel in range(len(plan.holder)):
                settle(network, plan, world, subchannel)
        _open_slot(network, world)
    clock.user = NOBODY


@kernel
def is_asked(device: Record) -> bool:
    return device.waiting > 0 and device.sending == NOBODY


@kernel
def _open_slot(network: Network, world: World) -> None:
    """Tasks arrive, batteries harvest, and tasks that waited until their deadline fail."""
    clock = world.clock[0]
    due_s = clock.now_s + INSTANT_S
    while clock.arrived < clock.tasks and world.tasks[clock.arrived].arrival_s <= due_s:
        world.devices[world.tasks[clock.arrived].user].waiting += 1
        clock.arrived += 1
    for user in range(len(world.devices)):
        device = world.devices[user]
        device.charge_j = min(device.charge_j + device.harvest_w * clock.slot_s, device.battery_j)
        while device.waiting and world.tasks[device.oldest].arrival_s + clock.deadline_s <= due_s:
            task = world.tasks[_take_oldest(world, device)]
            end_task(network, world, task, task.arrival_s + clock.deadline_s, True)


@kernel
def _take_oldest(world: World, device: Record) -> int:
    index = device.oldest
    device.oldest, device.waiting = world.tasks[index].next_of_user, device.waiting - 1
    device.credit += world.tasks[index].credit
    return index


@kernel
def is_open_to(network: Network, plan: Plan, world: World, user: int, link: int) -> bool:
    server, subchannel = ends_of(plan, link)
    return (
        plan.holder[subchannel, server] == NOBODY
        and network.gain[user, server, subchannel] > 0
        and world.hosts[server].held < network.servers[server].quota
    )


@kernel
def local_run(network: Network, world: World, task: Record) -> tuple[float, float, bool]:
    """When a task would end on its user's own CPU, its energy, and whether it would fail."""
    clock, user, device = world.clock[0], network.users[task.user], world.devices[task.user]
    end_s = max(clock.now_s, device.free_at_s) + local_latency_s(task.cycles, user.local_hz)
    energy_j = local_energy_j(task.cycles, user.local_hz, network.kappa)
    late = end_s > task.arrival_s + clock.deadline_s + INSTANT_S
    return end_s, energy_j, late or energy_j > device.charge_j * (1 + 1e-12)


@kernel
def answer(network: Network, plan: Plan, world: World, user: int, link: int) -> None:
    """Carry out what a user chose for its oldest task: WAIT, LOCAL or an open link."""
    if link == WAIT:
        return
    device = world.devices[user]
    index = _take_oldest(world, device)
    task = world.tasks[index]
    if link == LOCAL:  # Nothing can delay it, so its result is known at once.
        end_s, energy_j, fails = local_run(network, world, task)
        if not fails:
            device.free_at_s, task.energy_j = end_s, energy_j
            device.charge_j = max(device.charge_j - energy_j, 0.0)
        end_task(network, world, task, world.clock[0].now_s if fails else end_s, fails)
        return
    server, subchannel = ends_of(plan, link)
    host = world.hosts[server]
    task.link, task.bits_left, task.cycles_left = link, task.input_bits, task.cycles
    task.cpu_claim = cpu_claim(network.users[user].time_weight, task.cycles)
    task.next_on_server, host.first, host.held = host.first, index, host.held + 1
    device.sending = index
    put(plan, user, link)
    settle(network, plan, world, subchannel)
