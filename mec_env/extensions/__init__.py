"""Ready extensions, which a scenario file may name.

Each is one file that uses public names alone, so you can copy it into your project and change it.
To learn how they work, read `fixed_rate.py`, `download.py` and `outages.py` first. Then `drones.py`
and `cache.py` show an extension's own action, and `workflows.py` shows tasks that have parts.
"""

from mec_env.extensions.cache import ServiceCache
from mec_env.extensions.download import Download
from mec_env.extensions.drones import Drones
from mec_env.extensions.fixed_rate import FixedRate
from mec_env.extensions.outages import Outages
from mec_env.extensions.server_energy import ServerEnergy
from mec_env.extensions.wireless_power import WirelessPower
from mec_env.extensions.workflows import Workflows

__all__ = [
    "Download",
    "Drones",
    "FixedRate",
    "Outages",
    "ServerEnergy",
    "ServiceCache",
    "WirelessPower",
    "Workflows",
]
