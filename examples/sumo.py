"""Cars from SUMO as users: from an export to a table and a film.

    python examples/sumo.py [EPISODES] [EXPORT]

It prints a table of three policies, and writes the scenario to `cars.toml` and a film of one
episode to `cars.gif`.

The export beside this file, which is the default, is from SUMO 1.15:

    netgenerate --grid --grid.number 4 --grid.length 90 -o grid.net.xml
    python $SUMO_HOME/tools/randomTrips.py -n grid.net.xml -e 70 -p 1.2 --seed 1 -o trips.xml
    sumo -n grid.net.xml -r trips.xml --fcd-output cars.xml --fcd-output.attributes x,y --end 70
"""

import argparse
import subprocess
import sys
from pathlib import Path

from baselines.benchmark import compare
from mec_env import Scenario

BLOCK_CENTRES_M = (45, 135, 225)  # The streets are 90 m apart. We put a server in each block.
COHERENCE_S = 0.1  # Our choice: the fading of a moving car changes from slot to slot.
DURATION_S = 20  # Of an episode, out of the export's 70 s.

parser = argparse.ArgumentParser(description="Compare policies among SUMO's cars, and film one.")
parser.add_argument("episodes", nargs="?", type=int, default=20, help="to compare on")
parser.add_argument(
    "export",
    nargs="?",
    type=Path,
    default=Path(__file__).with_name("cars.xml.gz"),
    help="SUMO's floating car data",
)
args = parser.parse_args()

scenario = Scenario(
    tracks=args.export,
    server_sites=[[x_m, y_m] for x_m in BLOCK_CENTRES_M for y_m in BLOCK_CENTRES_M],
    dynamics={"coherence_s": COHERENCE_S, "duration_s": DURATION_S},
)
print(compare(["nearest", "jcorams", "priced"], scenario, dynamic=True, instances=args.episodes))

# `python -m baselines` is the command `mec-hetnet`, which reads the scenario from a file.
scenario.save("cars.toml")
command = "show --dynamic --scenario cars.toml --policies priced --out cars.gif"
subprocess.run([sys.executable, "-m", "baselines", *command.split()], check=True)
