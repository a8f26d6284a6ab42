"""What a plan costs: the paper's section 2, with the CPU split of its section 3.3.

`evaluate`, every environment and every solver price their plans here.
"""

import math

from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.admission import admit
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, Record, put
from mec_env._cost_model.power import allocate_power, bisect_power, full_power_sinr, sinr_per_w

MIN_CPU_WEIGHT = 1e-6
"""A user who cares only for energy still gets some CPU, so that its latency is finite."""


@kernel
def local_latency_s(cycles: float, local_hz: float) -> float:
    """Python may call this and `local_energy_j` too."""
    return cycles / local_hz


@kernel
def local_energy_j(cycles: float, local_hz: float, kappa: float) -> float:
    return kappa * cycles * local_hz * local_hz


@entry
def prepare(network: Network) -> None:
    """Derive what depends on a user alone."""
    for index in range(len(network.users)):
        user = network.users[index]
        weight = user.time_weight
        user.local_overhead = weight * local_latency_s(user.cycles, user.local_hz)
        energy_j = local_energy_j(user.cycles, user.local_hz, network.kappa)
        user.local_overhead += (1 - weight) * energy_j
        user.cpu_claim = math.sqrt(max(weight, MIN_CPU_WEIGHT) * user.cycles)
        user.cpu_need = weight * user.cycles / user.cpu_claim
        user.full_power_sinr = full_power_sinr(network, user)


@kernel
def rate_bps(network: Network, sinr: float) -> float:
    # log is several times as fast as log1p, and down to here agrees with it to 1e-13.
    nats = math.log(1 + sinr) if sinr > 2e-3 else math.log1p(sinr)
    return network.bandwidth_hz * (1 / math.log(2)) * nats


@kernel
def overhead_per_s(network: Network, user: Record, power_w: float) -> float:
    """What one second of sending at this power costs the user, in time and energy."""
    return user.time_weight + (1 - user.time_weight) * power_w / network.amplifier_efficiency


@kernel
def upload_overhead(network: Network, user: Record, power_w: float, sinr: float) -> float:
    return overhead_per_s(network, user, power_w) * user.input_bits / rate_bps(network, sinr)


@kernel
def best_upload_overhead(network: Network, user: Record, quality: float) -> float:
    """`upload_overhead` at the user's best power, where each watt gives an SINR of `quality`."""
    power_w = bisect_power(network, user, quality)
    return upload_overhead(network, user, power_w, power_w * quality)


@kernel
def transmit(network: Network, plan: Plan, subchannel: int) -> tuple[int, float]:
    """Settle a subchannel into `plan.senders`. Return their count and their upload overhead."""
    count, total = allocate_power(network, plan, subchannel), 0.0
    for index in range(count):
        sender = plan.senders[index]
        user = network.users[sender.user]
        sinr = sender.power_w * sinr_per_w(network, sender, subchannel)
        sender.upload_s = user.input_bits / rate_bps(network, sinr)
        total += overhead_per_s(network, user, sender.power_w) * sender.upload_s
    return count, total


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


@kernel
def charge_upload(network: Network, plan: Plan, subchannel: int) -> int:
    """Write a subchannel's powers and upload times into its users' bills, and count them."""
    count, plan.upload[subchannel] = transmit(network, plan, subchannel)
    for index in range(count):
        sender = plan.senders[index]
        plan.bills[sender.user].power_w = sender.power_w
        plan.bills[sender.user].upload_s = sender.upload_s
    return count


@kernel
def complete_bills(network: Network, plan: Plan) -> None:
    """Finish every bill, once `charge_upload` has seen each subchannel that changed."""
    for server in range(len(network.servers)):
        allocate_cpu(network, plan, server)
    for index in range(len(network.users)):
        user, bill = network.users[index], plan.bills[index]
        if plan.link[index] == LOCAL:
            bill.power_w = bill.cpu_hz = bill.upload_s = 0.0
            bill.latency_s = local_latency_s(user.cycles, user.local_hz)
            bill.energy_j = local_energy_j(user.cycles, user.local_hz, network.kappa)
            bill.overhead = user.local_overhead
        else:
            execution_s = user.cycles / bill.cpu_hz
            bill.latency_s = bill.upload_s + execution_s
            bill.energy_j = bill.power_w / network.amplifier_efficiency * bill.upload_s
            bill.overhead = overhead_per_s(network, user, bill.power_w) * bill.upload_s
            bill.overhead += user.time_weight * execution_s


@kernel
def charge(network: Network, plan: Plan) -> None:
    """Write every user's bill."""
    for subchannel in range(len(plan.holder)):
        charge_upload(network, plan, subchannel)
    complete_bills(network, plan)


@entry
def carry_out(network: Network, action: Array, plan: Plan) -> None:
    admit(network, action, plan)
    charge(network, plan)


@entry
def billed_overhead(plan: Plan) -> float:
    total = 0.0
    for user in range(len(plan.bills)):
        total += plan.bills[user].overhead
    return total


@kernel
def fall_back(network: Network, plan: Plan) -> None:
    """Send local the user who loses most by offloading, until a charged plan has no loser."""
    while True:
        worst, worst_loss = NOBODY, 0.0
        for user in range(len(network.users)):
            loss = plan.bills[user].overhead - network.users[user].local_overhead
            if loss > worst_loss:
                worst, worst_loss = user, loss
        if worst == NOBODY:
            return
        put(plan, worst, LOCAL)
        charge(network, plan)
