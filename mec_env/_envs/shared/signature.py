"""What an environment writes on its observation space, and so into a model that learns there."""

import inspect
from typing import Any

from gymnasium import Space

from mec_env._envs.shared.batch import Batch
from mec_env._envs.shared.wrapper_stack import is_env, wrappers_of


class Signature(dict[str, Any]):
    """What `signature_of` lists; and once it is saved, `wrappers`."""

    def __reduce__(self) -> tuple[Any, ...]:
        """No wrapper tells an environment of itself, but whoever saves a model knows them all.

        In the model's file this is a plain dict, which loads without this package.
        """
        frame = inspect.currentframe()
        while frame and (frame := frame.f_back):
            caller = f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}"
            if caller.startswith("stable_baselines3.") and caller.endswith((".save", "._worker")):
                saver = frame.f_locals.get("self")  # None in a worker of SubprocVecEnv.
                values = dict(self)
                if is_env(env := frame.f_locals.get("env", getattr(saver, "env", None))):
                    values["wrappers"] = wrappers_of(env) + self.get("wrappers", [])
                return Signature if saver is None else dict, (values,)
        return Signature, (dict(self),)


def signature_of(batch: Batch, agents: bool = False, flat: bool = False) -> Signature:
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
    vars(space)["mec_hetnet"] = signature
    return space


def signature_on(space: Any) -> dict[str, Any] | None:
    """None if a wrapper replaced the space, or if it is from before release 0.3."""
    return getattr(space, "mec_hetnet", None)
