"""Ready extensions. Each is written on the public hook, and a scenario file may name it."""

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
