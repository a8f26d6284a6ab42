"""Modules under the names by which stored pickles know them."""

from mec_env._internal.support import keep_names

keep_names(
    "baselines",
    {
        "_agents.plain": ["_agents.unwrapped_env"],
        "_agents.borrowed": ["_agents.users_env"],
        "_policies.dynamic.rl": ["_policies.dynamic.rl", "_policies.dynamic.price_network"],
    },
)
