"""Hold three numbers that the paper prints against other readings of its settings."""

import itertools
import sys

from baselines.benchmark import compare
from mec_env import Scenario

instances = int(sys.argv[1]) if len(sys.argv) > 1 else 100


def overheads(scenario, *policies):
    summary = compare(policies, scenario, instances=instances, progress=False).summary()
    return [row["mean_overhead"] for row in summary.values()]


print(
    "| Input (bits) | Subchannel | Extra loss | JCORAMS, 0.55 W | JCORAMS, 3.5 GHz | Over hJTORA |"
)
print("| --- | --- | --- | --- | --- | --- |")
print("| the paper | | | 17.9 | 63.579 | 8.86% |")
for bits, hz, loss_db in itertools.product((3.36e6, 420e3), (5e6, 1.25e6), (0, 10, 20)):
    reading = Scenario.load("paper", input_bits=bits, bandwidth_hz=hz, path_loss_db=140.7 + loss_db)
    [strong] = overheads(reading.replace(max_power_w=0.55, interference=False), "jcorams")
    jcorams, hjtora = overheads(reading.replace(server_hz=3.5e9), "jcorams", "hjtora")
    settings = f"{bits:,.0f} | {hz / 1e6:g} MHz | {loss_db} dB"
    print(f"| {settings} | {strong:.1f} | {jcorams:.1f} | {jcorams / hjtora - 1:.1%} |")
