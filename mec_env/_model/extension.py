"""The hook for a researcher's own physics."""

import weakref
from typing import TYPE_CHECKING, Any, NamedTuple

READY: dict[str, type["Extension"]] = {}
"""Those of `mec_env.extensions`, which files may name."""
_READ_ONLY: set[int] = set()
"""The ids of the extensions that a scenario has handed out to be looked at."""


class Terms(NamedTuple):
    """What each place would mean for each user's first waiting task. They are fixed for a task when
    it is decided, and several extensions' terms add up.

    Each field broadcasts to (users, 1 + hosts), where place 0 is local and 1 + h is host h.
    """

    closed: Any = False
    """A `Decision` for the place is refused, and an action for it waits."""
    input_bits: Any = 0.0
    """Added to what is sent. It may be negative, down to nothing left."""
    cycles: Any = 0.0
    """Added to what is run there, likewise."""
    before_s: Any = 0.0
    """The task reaches its host so much later. Local work starts no sooner than this from now."""
    after_s: Any = 0.0
    """The result is back so long after the work ends, when its seat is already free."""
    energy_j: Any = 0.0
    """The user's, paid at the decision."""
    cost: Any = 0.0
    """Added to the task's overhead, even if it later fails."""


class Extension:
    """Further rules of the dynamic world, which every agent and every baseline faces.

    Subclass it, write any of these methods, and give `extensions=[Mine()]` as a dynamic setting.
    Each episode gets a fresh copy of that object. A `world` is a `mec_env.World`.
    """

    action_space: Any = None
    """A Gymnasium space for its own action. `reset` may set this and the next, once it knows the
    network's size."""
    observation_space: Any = None
    rules: tuple[str, ...] = ()
    """The names of methods that each give an action for a world. A policy may name one."""
    rule: str | None = None
    """The one that `act` follows; by default the first."""

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("mec_env.extensions."):
            READY[cls.__name__] = cls

    if not TYPE_CHECKING:  # A checker that saw this method would allow any misspelt attribute.

        def __setattr__(self, name: str, value: Any) -> None:
            if id(self) in _READ_ONLY:
                raise TypeError(
                    f"a Scenario is frozen, and so are its extensions: to change {name}, make "
                    f"another {type(self).__name__}, and give that as extensions=[...]"
                )
            super().__setattr__(name, value)

    def reset(self, world: Any) -> None:
        """As an episode begins, before any task has arrived."""

    def update(self, world: Any) -> None:
        """In every slot: after harvest, arrivals and channels, and before anyone is asked."""

    def terms(self, world: Any) -> Terms | None:
        """Before each round of questions, and again when a step brings a new action."""
        return None

    def observe(self, world: Any) -> Any:
        """Its own observation, in `observation_space`."""
        raise NotImplementedError("an observation_space needs the method observe")

    def act(self, world: Any) -> Any:
        """Its action when no agent gives one: after `reset`, and after each `update`."""
        return getattr(self, self.rule or self.rules[0])(world) if self.rules else None

    def report(self, world: Any) -> dict[str, float]:
        """At the end: its own figures, for `info`, results and tables."""
        return {}

    def draw(self, axes: Any) -> None:
        """Add to a picture. `axes` is Matplotlib's, in metres."""


def read_only(extension: Extension) -> Extension:
    """The same object, which from now on refuses assignments. A copy of it does not."""
    _READ_ONLY.add(id(extension))
    weakref.finalize(extension, _READ_ONLY.discard, id(extension))
    return extension


def defines(extension: Extension, method: str) -> bool:
    return getattr(type(extension), method) is not getattr(Extension, method)
