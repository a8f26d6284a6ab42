"""Modules under the names by which stored pickles know them."""

import sys

from mec_env._cost_model import network

sys.modules["mec_env._model.network"] = network
