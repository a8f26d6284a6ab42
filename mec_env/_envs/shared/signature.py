"""What an environment writes on its observation space, and so into a model that learns there."""

from typing import Any

from gymnasium import Space

from mec_env._envs.shared.batch import Batch

Signature = dict[str, Any]
"""What `signature_of` lists. It is a plain dict, so a model's file loads without this package.

No wrapper tells an environment of itself, so only a model that `fit` or release 0.3 saved also has
`wrappers`. Stored pickles call this name.
"""


def signature_of(batch: Batch, agents: bool = False, flat: bool = False) -> Signature:
    """`agents` is for PettingZoo's form, and `flat` for an observation whose parts are joined."""
    return Signature(
        env_id=batch.env_id,
        interface=batch.interface,
        shape=batch.scenario.shape,
        agents=agents,
        flat=flat,
        scenario=batch.origin,
        dynamics=batch.spaces_need,
    )


def signed(space: Space, signature: Signature) -> Any:
    """Write the signature on the space, and return that space."""
    vars(space)["mec_hetnet"] = signature
    return space


def signature_on(space: Any) -> dict[str, Any] | None:
    """The space's signature. It has none if a wrapper made it, or a release before 0.3."""
    return getattr(space, "mec_hetnet", None)
