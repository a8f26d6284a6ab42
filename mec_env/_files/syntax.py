"""Saying why TOML or JSON does not parse, when the cause cannot be seen on a screen."""

import re
import unicodedata

from mec_env._files.text import PathLike

# What word processors, web pages and PDFs put in place of a plain character.
_LOOKALIKES = {
    "[\u00a0\u2007\u202f]": ("a non-breaking space", "type a plain space in its place"),
    "[\u2000-\u200a\u3000]": ("a typographic space", "type a plain space in its place"),
    "[\u00ad\u200b-\u200f\u2060\ufeff]": ("an invisible character", "delete it"),
    "[\u2018\u2019\u201c-\u201e]": ("a curly quote", 'type a plain " in its place'),
    "[\u2010-\u2014\u2212]": ("a typographic dash", "type a plain - in its place"),
}


def syntax_error(path: PathLike, language: str, text: str, error: Exception) -> ValueError:
    return ValueError(f"{path} is not valid {language}: {_lookalike(text, str(error)) or error}")


def _lookalike(text: str, message: str) -> str | None:
    """The parsers of both languages give the line and the column at which they stopped."""
    place = re.search(r"line (\d+),? column (\d+)", message)
    if not place:
        return None
    line = int(place[1])
    column = int(place[2])
    # A parser may stop at the start of the word or number that holds the character.
    rest = text.split("\n")[line - 1][column - 1 :]
    word = re.split("[ #]", rest, maxsplit=1)[0]
    for pattern, (what, remedy) in _LOOKALIKES.items():
        if found := re.search(pattern, word):
            code = f"U+{ord(found[0]):04X} {unicodedata.name(found[0]).lower()}"
            return f"line {line}, column {column + found.start()} has {what} ({code}); {remedy}"
    return None
