"""The overhead of each user under a plan: communication and computation together."""

from mec_env._compiling import Array, entry, kernel
from mec_env._cost_model.admission import admit
from mec_env._cost_model.communication import overhead_per_s, transmit
from mec_env._cost_model.computation import (
    allocate_cpu,
    cpu_claim,
    local_energy_j,
    local_latency_s,
)
from mec_env._cost_model.network import LOCAL, NOBODY, Network, Plan, put
from mec_env._cost_model.power import full_power_sinr


@entry
def prepare(network: Network) -> None:
    """Derive what depends on a user alone."""
    for index in range(len(network.users)):
        user = network.users[index]
        weight = user.time_weight
        user.local_overhead = weight * local_latency_s(user.cycles, user.local_hz)
        energy_j = local_energy_j(user.cycles, user.local_hz, network.kappa)
        user.local_overhead += (1 - weight) * energy_j
        user.cpu_claim = cpu_claim(weight, user.cycles)
        user.cpu_need = weight * user.cycles / user.cpu_claim
        user.full_power_sinr = full_power_sinr(network, user)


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
