"""Reading an instance's arrays from our own file, or from one that NumPy or MATLAB saved."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mec_env import _checks as checks
from mec_env._files.formats import without_header
from mec_env._files.text import PathLike

SUFFIXES = (".npz", ".npy", ".mat")
# The bytes with which each kind of file starts.
_NPZ = b"PK"
_NPY = b"\x93NUMPY"
_NUMPY = (_NPZ, _NPY)
_BYTES_A_GAIN = 8


def read_instance(path: PathLike, names: Collection[str]) -> dict[str, Any]:
    """The file's arrays that have one of these names. Nothing is unpickled."""
    data = Path(path).expanduser().read_bytes()
    if data.startswith(_NUMPY):
        arrays = _from_numpy(data, path)
    elif data.startswith(b"MATLAB") or Path(path).suffix.lower() == ".mat":
        arrays = _from_matlab(data, path)
    else:
        raise ValueError(f"{path} is damaged, or is not an .npz, .npy or .mat file")
    if "format" in arrays or "format_version" in arrays:
        arrays = without_header(arrays, "instance", path)
    if "gain" not in arrays:
        raise ValueError(
            f"{path} has no array named gain; it holds {', '.join(arrays) or 'nothing'}. Save the "
            "gains under that name, with shape (users, servers, subchannels)"
        )
    for name in arrays:
        try:
            checks.known("instance field", name, names)
        except ValueError as error:
            warnings.warn(f"{path}: {name} is not read: {error}", stacklevel=3)
    return {name: array for name, array in arrays.items() if name in names}


def _from_numpy(data: bytes, path: PathLike) -> dict[str, Any]:
    try:
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        return {"gain": loaded} if isinstance(loaded, np.ndarray) else dict(loaded.items())
    except Exception as error:  # NumPy and zipfile let many kinds of error out of a bad file.
        if "allow_pickle" in str(error):
            raise ValueError(
                f"{path} holds Python objects, which are never unpickled; save arrays of numbers, "
                "as in np.savez(path, gain=gain)"
            ) from None
        raise ValueError(f"{path} is damaged: {error}") from None


def _from_matlab(data: bytes, path: PathLike) -> dict[str, Any]:
    from scipy.io import loadmat

    remedy = "save it with save(name, 'gain', '-v7')"
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise ValueError(f"{path} is in MATLAB's format 7.3, which is HDF5; {remedy}")
    try:
        loaded = loadmat(io.BytesIO(data))
    except Exception as error:  # SciPy lets many kinds of error out of a bad file.
        raise ValueError(
            f"{path} is damaged, or is not a binary .mat ({error}); {remedy}"
        ) from None
    return {
        name: _as_meant(name, value.toarray() if hasattr(value, "toarray") else value, path)
        for name, value in loaded.items()
        if not name.startswith("__")
    }


def _as_meant(name: str, array: Any, path: PathLike) -> Any:
    """MATLAB gives every array two axes at least, and drops later ones of length 1."""
    array = np.asarray(array)
    if name == "gain" and array.ndim == 2 and array.dtype.kind in "iuf":
        warnings.warn(
            f"{path}: gain has two axes, and is read as {array.shape[0]} users, {array.shape[1]} "
            "servers and one subchannel; for more subchannels, repeat it along a third axis",
            stacklevel=2,
        )
        return array[..., None]
    if name == "interference" and array.dtype.kind in "iuf" and np.isin(array, (0, 1)).all():
        array = array.astype(bool)
    return array if name == "gain" or name.endswith("_xy_m") else array.squeeze()


def instance_files(path: PathLike) -> list[Path]:
    """The file itself, or a folder's instance files in natural order: slot2 before slot10."""
    path = Path(path).expanduser()
    if not path.is_dir():
        return [path]
    shown = [file for file in path.iterdir() if file.is_file() and not file.name.startswith(".")]
    files = sorted((file for file in shown if file.suffix.lower() in SUFFIXES), key=natural)
    if not files:
        raise ValueError(f"{path} holds no .npz, .npy or .mat file")
    archives = [file for file in files if file.suffix.lower() == ".npz"]
    if 0 < len(archives) < len(files) and all(map(_is_ours, archives)):
        # They are likely the raw data that the instances were made from, and would count twice.
        others = [file.name for file in files if file not in archives]
        warnings.warn(
            f"{path}: only the {len(archives)} .npz files that Instance.save wrote are read, and "
            f"not the {len(others)} beside them, such as {others[0]}",
            stacklevel=2,
        )
        return archives
    return files


def natural(file: Path) -> tuple[list[Any], str]:
    """A key that sorts files with the numbers in their names by value: 2 before 10."""
    # The split leaves text at the even places, and digits at the odd ones.
    parts = re.split(r"(\d+)", file.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], file.name


def _is_ours(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return "format.npy" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def read_gains(path: PathLike, most: int) -> Any:
    """The one array of a file, or that named `gains` or `gain`. Its size is checked unread."""
    from scipy.io import loadmat, whosmat

    file = Path(path).expanduser()
    damaged = "is damaged, or is not an .npz, .npy or .mat (-v7) file"
    with file.open("rb") as stream, _as_error(f"{path} {damaged}"):
        magic = stream.read(len(_NPY))
        stream.seek(0)
        if magic.startswith(_NPZ):
            archive = zipfile.ZipFile(stream)
            shapes = {
                member.removesuffix(".npy"): _shape_in(archive.open(member))
                for member in archive.namelist()
            }
        elif magic == _NPY:
            shapes = {"gains": _shape_in(stream)}
        else:
            shapes = {name: shape for name, shape, _ in whosmat(stream)}
    names = [name for name in shapes if len(shapes) == 1 or name in ("gains", "gain")]
    if len(names) != 1:
        raise ValueError(f"{path} needs one array named gains; it holds {', '.join(shapes)}")
    count = math.prod(shapes[names[0]])
    if count > most:
        raise ValueError(f"{path} has {count:,} gains, and a replay holds at most {most:,}")
    with file.open("rb") as stream, _as_error(f"{path} {damaged}, or holds Python objects"):
        if not magic.startswith(_NUMPY):
            return loadmat(stream, variable_names=names)[names[0]]
        loaded = np.load(stream, allow_pickle=False)
        return loaded if isinstance(loaded, np.ndarray) else loaded[names[0]]


def _shape_in(stream: Any) -> tuple[int, ...]:
    """The shape in an .npy header, and a last axis for how many gains' room an element takes."""
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    return (*shape, max(dtype.itemsize // _BYTES_A_GAIN, 1))


@contextmanager
def _as_error(message: str) -> Iterator[None]:
    try:
        yield
    except Exception:  # NumPy, SciPy and zipfile let many kinds of error out of a bad file.
        raise ValueError(message) from None
