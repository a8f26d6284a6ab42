"""What a user's decision about its oldest task does."""

from mec_env._compiling import kernel
from mec_env._cost_model.computation import cpu_claim, local_energy_j, local_latency_s
from mec_env._cost_model.network import LOCAL, Network, Plan, Record, ends_of, put
from mec_env._cost_model.power import cap_power
from mec_env._dynamic.hosts import take_seat
from mec_env._dynamic.routes import FIRST, fastest_link, host_of, is_open, soonest_link
from mec_env._dynamic.service import end_task, settle
from mec_env._dynamic.world import INSTANT_S, SOONEST, UPLOADING, WAIT, World


@kernel
def local_run(network: Network, world: World, task: Record) -> tuple[float, float, bool]:
    """When a task would end on its user's own CPU, its energy, and whether it would fail."""
    clock, user, device = world.clock[0], network.users[task.user], world.devices[task.user]
    end_s = max(clock.now_s, device.free_at_s) + local_latency_s(task.cycles, user.local_hz)
    energy_j = local_energy_j(task.cycles, user.local_hz, network.kappa)
    late = end_s > task.arrival_s + task.deadline_s + INSTANT_S
    return end_s, energy_j, late or energy_j > device.charge_j * (1 + 1e-12)


@kernel
def answer(network: Network, plan: Plan, world: World, user: int, decision: Record) -> None:
    """Whoever finds that an earlier user has just closed its route waits."""
    link, device = decision.link, world.devices[user]
    if link == SOONEST:
        bits = decision.share * world.tasks[device.oldest].input_bits
        fastest = fastest_link(network, plan, world, user, FIRST, len(network.servers))
        link = soonest_link(network, plan, world, user, decision.host, bits, fastest)
    host = host_of(plan, link, decision.host) if link > LOCAL else 0
    if link == WAIT or (link > LOCAL and not is_open(network, plan, world, user, link, host)):
        return
    index = device.oldest
    task = world.tasks[index]
    device.oldest, device.waiting = task.next_of_user, device.waiting - 1
    if link == LOCAL:  # Nothing can delay it, so its result is known at once.
        end_s, energy_j, fails = local_run(network, world, task)
        if not fails:
            device.free_at_s = task.local_end_s = end_s
            task.local_hz, task.energy_j = network.users[user].local_hz, energy_j
            device.charge_j = max(device.charge_j - energy_j, 0.0)
        end_task(network, world, task, world.clock[0].now_s if fails else end_s, fails)
        return
    task.link, task.host, task.stage, device.sending = link, host, UPLOADING, index
    task.share, task.bits_left, task.cycles_left = 1.0, task.input_bits, task.cycles
    task.cpu_claim = cpu_claim(network.users[user].time_weight, task.cycles)
    take_seat(world, index)
    if decision.cap_w > 0:
        cap_power(network, user, decision.cap_w)
    put(plan, user, link)
    settle(network, plan, world, ends_of(plan, link)[1])
