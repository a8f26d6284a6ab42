"""Modules under the names by which stored pickles know them."""

from mec_env._internal.support import keep_names

_PRICE_LAYERS = "_policies.dynamic.price_network PriceLayers Weights"

keep_names(
    "baselines",
    {
        "_agents.plain": ["_agents.unwrapped_env"],
        "_agents.borrowed": ["_agents.users_env"],
        "_policies.dynamic.rl": ["_policies.dynamic.rl", _PRICE_LAYERS],
        "_policies.dynamic.price_network": [_PRICE_LAYERS],
        "_policies.rl.rounds": ["_policies.rl.rounds RoundsWeights Weights"],
        "_policies.jcorams.algorithm": ["_policies.jcorams.algorithm Preferences Weights"],
    },
)
