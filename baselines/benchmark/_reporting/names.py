"""Keeping a name that a user chose apart from the names that we make."""

from collections.abc import Collection, Sequence


def clear_of(
    reserved: Collection[str], names: Collection[str], endings: Sequence[str] = ()
) -> dict[str, str]:
    """What to call each of `names`: itself, with an underscore after it if it is reserved.

    `endings` are those that the caller adds to a name to make further names. A new name takes more
    underscores until it is free with each of these too.
    """
    taken = {*reserved, *names}
    chosen = {}
    for name in names:
        new_name = name
        if name in reserved:
            while not taken.isdisjoint(_with_endings(new_name, endings)):
                new_name += "_"
            taken.update(_with_endings(new_name, endings))
        chosen[name] = new_name
    return chosen


def _with_endings(name: str, endings: Sequence[str]) -> list[str]:
    return [name, *(name + ending for ending in endings)]
