"""Keeping a folder of results to the files of one run."""

from collections.abc import Collection
from pathlib import Path

from mec_env._internal.support import ALL_TASKS, PathLike

BOARD = "leaderboard.json"
RESULTS = "results.json"
_TABLES = ("instances.csv", "tasks.csv", "users.csv")


def check_for_results(folder: PathLike) -> None:
    """Earlier results may be replaced, but no part of a leaderboard, and no table of the user's."""
    place = Path(folder).resolve()
    boards = [place / BOARD]
    if place.name in ALL_TASKS:  # It may be one task's folder inside a leaderboard's.
        boards.append(place.parent / BOARD)
    _refuse([board for board in boards if board.exists()] + _foreign_tables(place))


def check_for_board(folder: PathLike, tasks: Collection[str]) -> None:
    """An earlier leaderboard may be replaced, if nothing of it stays."""
    place = Path(folder)
    others = [place / RESULTS]
    others += [place / task / RESULTS for task in ALL_TASKS if task not in tasks]
    foreign = [table for task in tasks for table in _foreign_tables(place / task)]
    _refuse([path for path in others if path.exists()] + foreign)


def _foreign_tables(folder: Path) -> list[Path]:
    return [folder / name for name in _TABLES if not _is_free(folder / name)]


def _is_free(table: Path) -> bool:
    """Whether there is no such file, or one that starts as our tables do."""
    if not table.is_file():
        return True
    with table.open("rb") as file:
        return file.readline().startswith(b"policy,instance,")


def _refuse(in_the_way: list[Path]) -> None:
    if in_the_way:
        raise ValueError(
            f"{in_the_way[0]} is not of this run, and the two would be mixed: choose another "
            "--out, or move it away"
        )
