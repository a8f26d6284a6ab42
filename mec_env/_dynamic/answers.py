"""What a user's decision about its oldest task does."""

from mec_env._compiling import kernel
from mec_env._cost_model.computation import cpu_claim, local_energy_j, local_latency_s
from mec_env._cost_model.network import LOCAL, Network, Plan, Record, ends_of, put
from mec_env._dynamic.hosts import take_seat
from mec_env._dynamic.routes import FIRST, fastest_link, host_of, is_open, soonest_link
from mec_env._dynamic.service import end_task, limit_power, settle
from mec_env._dynamic.simulation import INSTANT_S, SOONEST, UPLOADING, WAIT, World


@kernel
def local_run(
    network: Network, world: World, task: Record, cycles: float, hz: float
) -> tuple[float, float, bool]:
    """When a task's work would end on its user's CPU, its energy, and whether it would fail."""
    clock, device = world.clock[0], world.devices[task.user]
    end_s = max(clock.now_s, device.free_at_s) + local_latency_s(cycles, hz)
    energy_j = local_energy_j(cycles, hz, network.kappa)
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
    share = decision.share if link > LOCAL else 0.0
    if share < 1:  # Nothing can delay local work, so its result is known at once.
        own_hz = network.users[user].local_hz
        hz = min(decision.local_hz, own_hz) if decision.local_hz > 0 else own_hz
        end_s, energy_j, fails = local_run(network, world, task, (1 - share) * task.cycles, hz)
        if not fails:
            device.free_at_s = task.local_end_s = end_s
            task.local_hz, task.energy_j = hz, energy_j
            device.charge_j = max(device.charge_j - energy_j, 0.0)
        if fails or link == LOCAL:
            end_task(network, world, task, world.clock[0].now_s if fails else end_s, fails)
            return
    task.link, task.host, task.stage, device.sending = link, host, UPLOADING, index
    task.share, task.priority = share, decision.priority
    task.bits_left, task.cycles_left = share * task.input_bits, share * task.cycles
    task.cpu_claim = task.priority * cpu_claim(network.users[user].time_weight, task.cycles_left)
    take_seat(world, index)
    power_w = min(max(decision.power_w, decision.cap_w), device.max_power_w)
    if power_w > 0:
        limit_power(network, user, power_w, decision.power_w > 0)
    put(plan, user, link)
    settle(network, plan, world, ends_of(plan, link)[1])
