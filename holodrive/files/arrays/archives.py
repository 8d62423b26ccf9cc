"""`.npz` archives with a JSON header, a format version and no pickles."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from holodrive.errors import InputError
from holodrive.files.arrays.npy import npy_header
from holodrive.files.paths import require_file
from holodrive.limits import ARRAY_BYTES

_MALFORMED: tuple[type[Exception], ...] = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
_MALFORMED += (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def write_array(archive: zipfile.ZipFile, name: str, array: np.ndarray) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def write_header(archive: zipfile.ZipFile, kind: str, version: int, header: Mapping) -> None:
    text = json.dumps({"format": f"holodrive {kind}", "version": version, **header})
    write_array(archive, "header", np.array(text))


def read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Its stated size is checked first, since a few damaged bytes can ask for any amount."""
    with archive.open(f"{name}.npy") as member:
        shape, dtype = npy_header(member)
        if math.prod(shape) * dtype.itemsize > ARRAY_BYTES:
            limit = f"{ARRAY_BYTES >> 30} GB"
            raise InputError(f"{archive.filename} holds an array over the limit of {limit}.")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)


@contextmanager
def reading_archive(
    path: Path, kind: str, version: int
) -> Iterator[tuple[dict[str, Any], zipfile.ZipFile]]:
    """The header and the archive. Whatever is missing or malformed in it raises InputError."""
    require_file(path)
    remedy = "`holodrive calibrate` writes one."
    try:
        with zipfile.ZipFile(path) as archive:
            if "header.npy" not in archive.namelist():
                raise InputError(f"{path} is no holodrive {kind} file. {remedy}")
            header = json.loads(read_array(archive, "header").item())
            if header["format"] != f"holodrive {kind}":
                raise InputError(f"{path} is a {header['format']} file, not a {kind} file.")
            if header["version"] > version:
                raise InputError(
                    f"{path} has format version {header['version']}, and this holodrive reads"
                    f" up to version {version}. Update holodrive."
                )
            yield header, archive
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except _MALFORMED as error:
        raise InputError(f"{path} is damaged, or is no holodrive {kind} file. {remedy}") from error
