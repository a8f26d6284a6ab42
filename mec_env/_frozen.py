"""Values that a frozen scenario can hold."""

from typing import Any, NoReturn


class FrozenDict(dict[str, Any]):
    """A dict that a frozen scenario can hold and hash, and that JSON still writes."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a Scenario is frozen: make another with its replace()")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)
