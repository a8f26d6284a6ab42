"""The hook for a researcher's own physics."""

import weakref
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mec_env._compiling import Array
    from mec_env._envs.dynamic.extending.world import World

READY: dict[str, type["Extension"]] = {}
"""Those of `mec_env.extensions`, which files may name."""
_READ_ONLY: set[int] = set()
"""The ids of the extensions that a scenario has handed out to be looked at."""


class Terms(NamedTuple):
    """What an extension adds to the cost of each place, for each user's first waiting task.

    `Extension.terms` returns one. The terms of several extensions add up, and they are fixed for a
    task when it is decided. Each field broadcasts to the shape (users, 1 + hosts), where place 0 is
    the user's own CPU and place 1 + h is host h.

    Attributes:
        closed: Whether the place is closed. A `Decision` for it is refused, and an action waits.
        input_bits: The bits that are added to what is sent. They may be negative, down to nothing
            left.
        cycles: The CPU cycles that are added to what is run there. They may be negative likewise.
        before_s: The task reaches its host so many seconds later. Local work starts no sooner than
            this from now.
        after_s: The result is back so many seconds after the work ends, when its seat is already
            free.
        energy_j: The joules that the user pays at the decision.
        cost: What is added to the task's overhead, even if it later fails.

    Example:
        Here the first of three servers charges a fee.

        >>> from mec_env import DynamicEnv, Extension, Terms
        >>> class Fee(Extension):
        ...     def terms(self, world):
        ...         return Terms(cost=[0, 0.5, 0, 0])
        >>> env = DynamicEnv(scenario="small", extensions=[Fee()])
        >>> observation, info = env.reset(seed=0)
        >>> env.state.terms.cost[0].tolist()
        [0.0, 0.5, 0.0, 0.0]
    """

    closed: ArrayLike = False
    input_bits: ArrayLike = 0.0
    cycles: ArrayLike = 0.0
    before_s: ArrayLike = 0.0
    after_s: ArrayLike = 0.0
    energy_j: ArrayLike = 0.0
    cost: ArrayLike = 0.0


if TYPE_CHECKING:

    class TermArrays(Terms):
        """A state's `Terms` as a checker sees them: each is an array of (users, 1 + hosts)."""

        closed: Array
        input_bits: Array
        cycles: Array
        before_s: Array
        after_s: Array
        energy_j: Array
        cost: Array

else:
    TermArrays = Terms


class Extension:
    """A further rule of the dynamic world, which every agent and every baseline then faces.

    Subclass it, write any of its methods, and give `extensions=[Mine()]` as a dynamic setting.
    Each episode gets a fresh copy of that object. The methods read and change the episode through
    a `mec_env.World`.

    Attributes:
        action_space: A Gymnasium space for its own action, or None. `reset` may set it, once the
            network's size is known.
        observation_space: A Gymnasium space for what `observe` returns, or None. `reset` may set it
            too.
        rules: The names of its methods that each give an action for a world. A policy may name one.
        rule: The one of those that `act` follows. By default it is the first.

    Example:
        >>> from mec_env import DynamicEnv, Extension
        >>> class SlowServers(Extension):
        ...     def reset(self, world):
        ...         world.set(server_hz=world.state.hosts.hz / 2)
        >>> env = DynamicEnv(scenario="small", extensions=[SlowServers()])
        >>> observation, info = env.reset(seed=0)
        >>> env.state.hosts.hz.tolist()
        [2000000000.0, 2000000000.0, 2000000000.0]
    """

    action_space: Any = None
    observation_space: Any = None
    rules: tuple[str, ...] = ()
    rule: str | None = None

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

    def reset(self, world: "World") -> None:
        """Set up an episode. It is called before any task has arrived, and may change the world."""

    def update(self, world: "World") -> None:
        """Change the world in a slot.

        It is called in every slot, after harvest, arrivals and channels, and before anyone is
        asked.
        """

    def terms(self, world: "World") -> Terms | None:
        """Return what it adds to the cost of each place, or None for nothing.

        It is called before each round of questions, and again when a step brings a new action.
        """
        return None

    def observe(self, world: "World") -> object:
        """Return its own observation, which lies in `observation_space`."""
        raise NotImplementedError("an observation_space needs the method observe")

    def act(self, world: "World") -> object:
        """Return its own action, for when no agent gives one. By default it follows `rule`.

        It is called after `reset`, and after each `update`.
        """
        if not self.rules:
            return None
        return getattr(self, self.rule or self.rules[0])(world)

    def report(self, world: "World") -> dict[str, float]:
        """Return its own figures by name, for `info`, results and tables, as an episode ends."""
        return {}

    def draw(self, axes: "Axes") -> None:
        """Add its own marks to a picture of the network, on Matplotlib's `axes`, in metres."""


def read_only(extension: Extension) -> Extension:
    """The same object, which from now on refuses assignments. A copy of it does not."""
    _READ_ONLY.add(id(extension))
    weakref.finalize(extension, _READ_ONLY.discard, id(extension))
    return extension


def defines(extension: Extension, method: str) -> bool:
    """Whether the extension has its own version of one of the methods above."""
    return getattr(type(extension), method) is not getattr(Extension, method)
