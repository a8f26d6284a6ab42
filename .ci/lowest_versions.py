"""Print each required dependency in a pyproject.toml, pinned to the lowest version it allows."""

import re
import sys
import tomllib
from pathlib import Path

NAME_AND_FLOOR = re.compile(r"([\w.-]+)>=([\d.]+)")


def pinned(requirement: str) -> str:
    match = NAME_AND_FLOOR.fullmatch(requirement)
    if match is None:
        sys.exit(f"the dependency {requirement!r} has no plain floor: write it as name>=version")
    name, floor = match.groups()
    return f"{name}=={floor}"


def main(pyproject: Path) -> None:
    project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]
    for requirement in project["dependencies"]:
        print(pinned(requirement))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
