"""Letting `help()` show, for a public class, what private classes say of themselves."""

import inspect
import textwrap


def add_to_help(public: type, *texts: str | None) -> None:
    """Append docstrings to that of a public class. `python -OO` drops them all."""
    paragraphs = [inspect.cleandoc(text) for text in (public.__doc__, *texts) if text]
    public.__doc__ = textwrap.indent("\n\n".join(paragraphs), "    ").lstrip()
