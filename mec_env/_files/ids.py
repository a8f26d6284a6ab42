"""Users' ids. They are text, and a saved table keeps them in a list beside its rows."""

import reprlib
import warnings
from collections.abc import Sequence
from typing import Any


def warn_of_twins(ids: Sequence[str], where: Any) -> None:
    """Warn of the first two ids that differ only as a slip in typing would make them."""
    firsts: dict[str, str] = {}
    for text in ids:
        folded = text.casefold().rstrip(".,;")
        first = firsts.setdefault(folded, text)
        if first != text:
            warnings.warn(f"{where}: {first!r} and {text!r} are read as two users", stacklevel=2)
            return


def ids_option(ids: Sequence[str], users: Any) -> dict[str, list[str]]:
    """What to save, for the distinct `users` of a table. Nothing if their numbers say it all."""
    if list(ids) == [f"{user:.0f}" for user in users]:
        return {}
    return {"user_ids": list(ids)}


def checked_ids(field: str, given: Any, count: int) -> list[str]:
    texts = set()
    if isinstance(given, list):
        texts = {text for text in given if isinstance(text, str)}
    if not texts or not len(texts) == len(given) == count:
        raise ValueError(
            f"{field}: user_ids takes a list of {count} different texts, one for each user, not "
            + reprlib.repr(given)
        )
    return given
