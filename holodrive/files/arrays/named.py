"""Files of named arrays: NumPy's .npz, MATLAB's .mat, and HDF5."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from holodrive import limits
from holodrive.errors import install_extra
from holodrive.files.arrays.npy import npy_shape
from holodrive.files.formats import ValueProblem

Shape = tuple[int, ...]


def choose(shapes: Mapping[str, Shape], name: str | None) -> str:
    """The array of that name or, without one, the only array that has rows and columns."""
    maps = [key for key, shape in shapes.items() if sum(side > 1 for side in shape) > 1]
    if name is None:
        found = maps or list(shapes)
    else:  # A name will do without its group or struct, and in any case, if that leaves one.
        ends = tuple(mark + name.strip("/").lower() for mark in "/.")
        near = [key for key in shapes if f"/{key.lower()}".endswith(ends)]
        found = [name] if name in shapes else near
    if len(found) == 1:
        check_count(shapes[found[0]])
        return found[0]
    if not shapes:
        raise ValueProblem("holds no array of numbers.")
    listed = ", ".join(repr(key[:80]) for key in (found or maps or list(shapes))[:12])
    problem = "holds several arrays" if found else f"has no array {name!r}"
    raise ValueProblem(f"{problem}. Set `array` to one of: {listed}.")


def check_count(shape: Shape) -> None:
    if math.prod(shape) > limits.PICTURE_PIXELS:
        raise ValueProblem(
            f"has shape {shape}, over the limit of {limits.PICTURE_PIXELS:,} values. Scale it down."
        )


def read_npz(path: Path, name: str | None) -> np.ndarray:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist() or "content.xml" in archive.namelist():
            raise ValueProblem("is a spreadsheet. Save its sheet as CSV.")
        shapes = {}
        for entry in archive.infolist():
            if entry.filename.endswith(".npy"):
                # Pickled notes beside the map are never opened.
                with archive.open(entry) as file, suppress(ValueProblem):
                    shapes[entry.filename[:-4]] = npy_shape(file, entry.file_size)
        entry = archive.getinfo(f"{choose(shapes, name)}.npy")
        check_count((entry.file_size // 16,))
        with archive.open(entry) as file:
            return np.lib.format.read_array(file, allow_pickle=False)


def read_mat(path: Path, name: str | None) -> np.ndarray:
    """MATLAB's formats before 7.3. A struct's fields are named as in MATLAB: result.phase."""
    with path.open("rb") as file:
        for _, shape, _ in scipy.io.whosmat(file):
            check_count(shape)
        arrays = dict(_fields("", scipy.io.loadmat(file, simplify_cells=True)))
    return arrays[choose({key: array.shape for key, array in arrays.items()}, name)]


def _fields(prefix: str, struct: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for key, value in struct.items():
        if isinstance(value, dict):
            yield from _fields(f"{prefix}{key}.", value)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and key[:2] != "__":
            yield prefix + key, value


def read_hdf5(path: Path, name: str | None) -> np.ndarray:
    """Also MATLAB's 7.3. Links and data in other files are never followed."""
    try:
        import h5py
    except ImportError:
        raise ValueProblem(f"is HDF5, which needs h5py. Run {install_extra('hdf5')}.") from None
    datasets = {}

    def note(key: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape and not key.startswith("#"):
            is_here = not item.external and not item.is_virtual
            if is_here and (item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag")):
                datasets[key] = item

    with path.open("rb") as raw, h5py.File(raw) as file:
        file.visititems(note)
        if name and name not in datasets and name.replace(".", "/") in datasets:
            name = name.replace(".", "/")
        dataset = datasets[choose({key: item.shape for key, item in datasets.items()}, name)]
        # MATLAB stores its arrays column by column.
        return dataset[()].T if "MATLAB_class" in dataset.attrs else dataset[()]
