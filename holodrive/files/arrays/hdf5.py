"""HDF5, and so netCDF-4 and MATLAB 7.3. Links and data in other files are never followed."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import numpy as np

from holodrive.errors import install_extra
from holodrive.files.arrays.attributes import SIDE_NAMES, with_attributes
from holodrive.files.formats import ValueProblem, check_bytes
from holodrive.files.stored import Request, Stored, Unread, choose_array

_PAIRS = (("real", "imag"), ("re", "im"), ("Re", "Im"))


def read_hdf5(file: IO[bytes], request: Request) -> Stored:
    try:
        import h5py
    except ImportError:
        raise ValueProblem(f"is HDF5, which needs h5py. Run {install_extra('hdf5')}.") from None
    root, datasets = h5py.File(file), {}

    def note(key: str, item: Any) -> None:
        is_here = isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual
        if is_here and item.shape is not None and not key.startswith("#"):
            datasets[key] = item

    root.visititems(note)
    shapes = {
        key: item.shape
        for key, item in datasets.items()
        if (item.dtype.kind in "biufc" or item.dtype.names in _PAIRS) and _class(item) != "char"
    }
    if not shapes and _refers_elsewhere(root, h5py):
        raise ValueProblem("only refers to data in other files, which is not followed. Name those.")
    name = choose_array(shapes, request)
    dataset, group = datasets[name], name.rpartition("/")[0]
    check_bytes(math.prod(dataset.chunks or ()) * dataset.dtype.itemsize)
    if dataset.chunks and dataset.size > 2**22 * math.prod(dataset.chunks):
        raise ValueProblem("is cut into millions of tiny chunks. Save it with larger ones.")
    beside = {
        key.rpartition("/")[2]: _small(item)
        for key, item in datasets.items()
        if key.rpartition("/")[0] == group and SIDE_NAMES.fullmatch(key) and item.size < 1000
    }
    beside = _attributes(root) | _attributes(dataset.parent) | beside
    stored = Stored(_unread(dataset), "planes" if _class(dataset) else "unknown", name)
    own = _attributes(dataset)
    return _by_netcdf_rules(with_attributes(stored, own, beside), own, dataset)


def _refers_elsewhere(root: Any, h5py: Any) -> bool:
    def is_elsewhere(_: str, link: Any) -> bool | None:
        return isinstance(link, h5py.ExternalLink) or None

    def is_stored_elsewhere(_: str, item: Any) -> bool | None:
        return (isinstance(item, h5py.Dataset) and bool(item.external or item.is_virtual)) or None

    return bool(root.visititems_links(is_elsewhere) or root.visititems(is_stored_elsewhere))


def _by_netcdf_rules(stored: Stored, own: dict[str, Any], dataset: Any) -> Stored:
    """With its range of valid values, and a remark if its axes are named the other way round."""
    dtype = stored.values.dtype
    if dtype.kind == "u" and dataset.dtype.kind == "i":
        marks = tuple(mark % 256**dtype.itemsize for mark in stored.missing)
        return replace(stored, missing=marks)
    with suppress(TypeError, ValueError):
        apart = own.get("valid_min", -math.inf), own.get("valid_max", math.inf)
        ends = np.hstack(own.get("valid_range", apart))
        # Floats beside packed integers are often meant for the unpacked values.
        if ends.dtype.kind in "iu" or dtype.kind == "f" or (stored.scale, stored.offset) == (1, 0):
            low, high = ends.astype(dtype if dtype.kind == "f" else float).tolist()
            stored = replace(stored, valid=(low, high))
    axes = []
    with suppress(OSError, RuntimeError):  # Names of axes are a nicety, and often dangle.
        axes = [(axis.label or "".join(axis.keys()[:1])).lower() for axis in dataset.dims]
    remark = "names its axes x, y, but its first is taken as the rows. Save its transpose."
    return stored.remarking(remark * (axes[-2:] == ["x", "y"]))


def _unread(dataset: Any) -> Unread:
    """MATLAB's axes are reversed in the file, which leaves planes first and columns before rows."""
    is_turned, pair = bool(_class(dataset)) and dataset.ndim > 1, dataset.dtype.names
    dtype = np.result_type(dataset.dtype[0], np.complex64) if pair else dataset.dtype
    dtype = np.dtype(bool) if _class(dataset) == "logical" else dtype
    if dtype.kind == "i" and "true" in str(dataset.attrs.get("_Unsigned")).lower():
        dtype = np.dtype(f"u{dtype.itemsize}")

    def read(index: int | None) -> np.ndarray:
        try:
            values = np.asarray(dataset[() if index is None else index])
        except OSError as error:
            if any(code >= 256 and code != 32000 for code in _filters(dataset)):
                raise ValueProblem("is compressed by a plug-in. Save it with gzip.") from error
            raise
        values = (
            values[pair[0]] + 1j * values[pair[1]] if pair else values.astype(dtype, copy=False)
        )
        return values.swapaxes(-1, -2) if is_turned else values

    shape = dataset.shape
    return Unread((*shape[:-2], shape[-1], shape[-2]) if is_turned else shape, dtype, read)


def _filters(dataset: Any) -> list[int]:
    creation = dataset.id.get_create_plist()
    return [creation.get_filter(index)[0] for index in range(creation.get_nfilters())]


def _class(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _small(item: Any) -> Any:
    return "".join(map(chr, item[()].ravel())) if _class(item) == "char" else item[()]


def _attributes(item: Any) -> dict[str, Any]:
    found = {}
    for key in list(item.attrs)[:200]:
        with suppress(OSError, TypeError):  # A type that NumPy has no equal for.
            found[key] = item.attrs[key]
    return found
