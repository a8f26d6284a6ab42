"""The communication model: rates under interference, and what an upload costs."""

import math

from mec_env._compiling import kernel
from mec_env._cost_model.network import Network, Plan, Record
from mec_env._cost_model.power import allocate_power, bisect_power, sinr_per_w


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
