"""Hold three numbers that the paper prints against other readings of its settings.

    python examples/paper_readings.py [INSTANCES]

It prints a Markdown table with the paper's numbers, and a row for each of twelve readings. None of
them gives the paper's numbers. docs/paper.md says more.
"""

import argparse
import itertools

from baselines.benchmark import compare
from mec_env import Scenario

INPUT_BITS = (3.36e6, 420e3)  # The paper's "420 KB", as bytes or as bits.
SUBCHANNEL_HZ = (5e6, 1.25e6)  # Its 5 MHz, for each subchannel or shared among the four.
PATH_LOSS_DB = 140.7  # The paper's, at 1 km.
EXTRA_LOSS_DB = (0, 10, 20)  # In case it had a loss that it does not state.

# The two points of the paper's experiments for which it prints numbers.
STRONG_POWER_W = 0.55
SLOW_SERVER_HZ = 3.5e9


def mean_overhead(policy: str, scenario: Scenario, instances: int) -> float:
    results = compare([policy], scenario, instances=instances, progress=False)
    return results.summary()[policy]["mean_overhead"]


parser = argparse.ArgumentParser(description="Try twelve readings of the paper's settings.")
parser.add_argument("instances", nargs="?", type=int, default=100, help="for each number")
args = parser.parse_args()

print(
    "| Input (bits) | Subchannel | Extra loss | JCORAMS, 0.55 W | JCORAMS, 3.5 GHz | Over hJTORA |"
)
print("| --- | --- | --- | --- | --- | --- |")
print("| the paper | | | 17.9 | 63.579 | 8.86% |")
for bits, hz, loss_db in itertools.product(INPUT_BITS, SUBCHANNEL_HZ, EXTRA_LOSS_DB):
    reading = Scenario.load(
        "paper", input_bits=bits, bandwidth_hz=hz, path_loss_db=PATH_LOSS_DB + loss_db
    )
    strong_users = reading.replace(max_power_w=STRONG_POWER_W, interference=False)
    slow_servers = reading.replace(server_hz=SLOW_SERVER_HZ)
    strong = mean_overhead("jcorams", strong_users, args.instances)
    slow = mean_overhead("jcorams", slow_servers, args.instances)
    over_hjtora = slow / mean_overhead("hjtora", slow_servers, args.instances) - 1
    settings = f"{bits:,.0f} | {hz / 1e6:g} MHz | {loss_db} dB"
    print(f"| {settings} | {strong:.1f} | {slow:.1f} | {over_hjtora:.1%} |")
