"""Cars from SUMO as users: from an export to a table and a film.

    python examples/sumo.py [EPISODES] [EXPORT]

The export beside this file, which is the default, is from SUMO 1.15:

    netgenerate --grid --grid.number 4 --grid.length 90 -o grid.net.xml
    python $SUMO_HOME/tools/randomTrips.py -n grid.net.xml -e 70 -p 1.2 --seed 1 -o trips.xml
    sumo -n grid.net.xml -r trips.xml --fcd-output cars.xml --fcd-output.attributes x,y --end 70
"""

import subprocess
import sys
from pathlib import Path

from baselines.benchmark import compare
from mec_env import Scenario

episodes = int(sys.argv[1]) if sys.argv[1:] else 20
export = sys.argv[2] if sys.argv[2:] else Path(__file__).with_name("cars.xml.gz")
corners = [[x_m, y_m] for x_m in (45, 135, 225) for y_m in (45, 135, 225)]
scenario = Scenario(
    tracks=export, server_sites=corners, dynamics={"coherence_s": 0.1, "duration_s": 20}
)
print(compare(["nearest", "jcorams", "priced"], scenario, dynamic=True, instances=episodes))

scenario.save("cars.toml")
command = "show --dynamic --scenario cars.toml --policies priced --out cars.gif"
subprocess.run([sys.executable, "-m", "baselines", *command.split()], check=True)
