"""An entry's machine code on disk. Whatever is wrong with a file or a folder, the run goes on.

Numba's own cache notices an edit only in the entry's file, skips a folder that it cannot write to,
and raises on a damaged file.
"""

import os
import uuid
import zlib
from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from mec_env._compiling.key import key_of
from mec_env._compiling.numba_private import packed, target_of, unpacked

looking = ContextVar("looking", default=False)
"""Whether an entry that is not in the cache raises, in place of being compiled."""
UNSAVED: list[str] = []
"""Why entries that this process compiled are not on disk."""
_USERS = Path(os.getenv("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "mec-hetnet")  # noqa: PTH111


class NotCachedError(Exception):
    pass


class Cache:
    """Numba calls `load_overload` before it compiles, and `save_overload` afterwards."""

    def __init__(self, entry: Any) -> None:
        self._entry = entry

    @property
    def cache_path(self) -> Path:
        """The folder to write to."""
        return list(self._folders())[-1]

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature)
        for folder in self._folders():
            with suppress(Exception):  # zlib's checksum finds any damage.
                return unpacked(zlib.decompress((folder / name).read_bytes()), context)
        if looking.get():
            raise NotCachedError
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        draft = self.cache_path / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(zlib.compress(packed(compiled)))
            draft.replace(draft.with_name(self._file_name(signature)))
        except Exception as error:
            UNSAVED.append(f"{draft.parent}: {getattr(error, 'strerror', error)}")
            with suppress(OSError):
                draft.unlink()

    def _file_name(self, signature: Any) -> str:
        key = key_of(self._entry, tuple(signature), target_of(self._entry))
        return f"{self._entry.__name__}-{key}.nbc"

    def _folders(self) -> Iterator[Path]:
        """Those to read, which end with the first that can be written to."""
        beside = Path(self._entry.py_func.__code__.co_filename).with_name("__pycache__")
        for folder in map(Path, filter(None, [os.getenv("NUMBA_CACHE_DIR"), beside, _USERS])):
            yield folder
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK):
                    return
