"""Telling files apart by their content, and turning decoders' failures into plain messages."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from holodrive import limits
from holodrive.errors import HolodriveError, InputError
from holodrive.files.text import is_text

START_BYTES = 4096
"""How much of a file's start tells its format."""

RAW = "a camera's raw file, of which only a preview could be read. Develop it to TIFF or PNG."
_EXPORT = "Export it as XYZ text, CSV, TIFF or HDF5."
_CONVERT = "which holodrive does not read. Convert it to TIFF or PNG."
# Files that are known, so that the message can name them, but not read.
FOREIGN = {
    rb"II\*\0.{4}CR\x02|.{4}ftypcrx |FUJIFILMCCD|II(R[OS]|U\0)|MMOR|FOVb|\0MRM": RAW,
    rb"\xd0\xcf\x11\xe0|PK\x03\x04.{26}(\[Content_T|_rels/|docProps/|xl/|mimetype|Index/)": (
        "a workbook or another office document. Save its sheet as CSV."
    ),
    rb"\x88\x1b\x03[\x6f-\x71]": f"a Zygo MetroPro binary file. {_EXPORT}",
    rb"Zygo ASCII Data": f"Zygo's ASCII format, which lists raw counts without a grid. {_EXPORT}",
    rb"GWY[PO]|[ab](BCR|ISO)-\d|DSAA\s|DSBB|DIGITAL SURF": f"a surface profiler's file. {_EXPORT}",
    rb"SIMPLE  = ": f"a FITS file, {_CONVERT}",
    rb".{128}DICM": f"a DICOM file, {_CONVERT}",
    rb"\xff\x0a|\0\0\0\x0cJXL ": f"a JPEG XL picture, {_CONVERT}",
    rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ": f"a JPEG 2000 picture, {_CONVERT}",
    rb"8BPS\0|gimp xcf": f"a paint program's own file, {_CONVERT}",
    rb"#\?(RADIANCE|RGBE)": f"a Radiance HDR picture, {_CONVERT}",
    rb"%PDF-|%!PS-|\xc5\xd0\xd3\xc6": f"a PDF or PostScript document, {_CONVERT}",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|svg|!DOCTYPE|!doctype|html|table)": (
        "a web page, SVG drawing or other XML. Save a picture as PNG, and a table as CSV."
    ),
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": (
        "a compressed archive. Unpack it, and name the file inside."
    ),
    rb"\x80[\x02-\x05][\x95c}\]]|PK\x03\x04.{26}[^/]*/data\.pkl": (
        "a Python pickle, which could run code. Save the array with numpy.save."
    ),
    rb"CDF[\x01\x02\x05]": "a classic netCDF file. Save it as netCDF-4, which is HDF5, or .npy.",
    # A plain matrix in Octave's text is a table like any other.
    rb"# Created by Octave.*# (ndims:|type: (float )?(complex|sparse|diag))|Octave-1-": (
        "in Octave's own format. Save it again with `save -v7`."
    ),
    rb"\s*\[\s*\[": "a list in brackets, as in JSON. Save the array as CSV, or with numpy.save.",
    rb"RIFF....WAVE|ID3[\x02-\x04]|fLaC|....ftypM4A ": "a sound file. Give a picture or a video.",
    rb"(\xef\xbb\xbf)?(#EXTM3U|ffconcat)": "a playlist, which may name other files. Give a video.",
    rb"version https://git-lfs": "a Git LFS pointer in place of the file. Run `git lfs pull`.",
}
# A format that Pillow reads goes by the name of its plugin.
PICTURES = {
    "Png": rb"\x89PNG",
    "Jpeg": rb"\xff\xd8\xff",
    "Bmp": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "Tiff": rb"II[*+]\0|MM\0[*+]",
    "WebP": rb"RIFF....WEBP",
    "Gif": rb"GIF8[79]a",
    "Ppm": rb"P[1-6]\s+(#|\d+\s)",
    "Avif": rb"....ftyp(avi[fs]|mif1.{4}(.{4}){0,3}avif)",
    "heic": rb"....ftyp(hei[cxms]|mif1)",
    "exr": rb"v/1\x01",
    "pfm": rb"P[fF]\s+\d+\s+\d+\s",
}
ARRAYS = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK(\x03\x04|\x05\x06)",
    "hdf5": rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n",
    "mat": rb".{124}(\0\x01IM|\x01\0MI)",
    # Version 4 has no mark, only a type, two sides, a flag and the length of a name.
    "mat4": rb"([\0-\x34]\0\0\0(...\0){2}[\0\x01]\0\0\0[\x02-\x40]\0\0\0"
    rb"|\0\0[\x03\x04].(\0...){2}\0\0\0[\0\x01]\0\0\0[\x02-\x40])[A-Za-z]\w*\0",
}
_VIDEO = (
    rb"....(ftyp|moov|mdat|wide\0)|\x1aE\xdf\xa3|RIFF....AVI |\0\0\x01[\xb3\xba]|FLV\x01|OggS\0"
    rb"|\0\0\0\x01[\x09\x27\x40\x46\x67]|\x30\x26\xb2\x75|\x06\x0e\x2b\x34|DKIF|YUV4MPEG2"
    rb"|(.{4})?G[\0\x1f\x40\x5f](.{186}|.{190})G"
)
PICTURE_KINDS = "PNG, JPEG, BMP, TIFF, WebP, GIF, AVIF, HEIC, PNM, PFM, OpenEXR"
ARRAY_KINDS = ".npy, .npz, .mat or HDF5"
NEEDS_CODECS = (
    "is compressed in a way that needs another package. "
    "Run `pip install imagecodecs`, or save it uncompressed."
)
_UNSUPPORTED = re.compile(
    r"(?i)unsupported|not (yet )?(supported|implemented)|cannot handle|unknown (pixel|raw) mode"
)


class ValueProblem(Exception):
    """What is wrong with a file or an array, as a sentence that `reading` gives a subject."""


def format_of(start: bytes) -> str:
    """A key of PICTURES or ARRAYS, or "video", "text" or "binary". A FOREIGN file is refused."""
    if not start:
        raise ValueProblem("is empty. Save or copy it again.")
    for mark, what in FOREIGN.items():
        if re.match(mark, start, re.DOTALL):
            raise ValueProblem(f"is {what}")
    for kind, mark in (PICTURES | ARRAYS | {"video": _VIDEO}).items():
        if re.match(mark, start, re.DOTALL):
            return kind
    return "text" if is_text(start) else "binary"


def check_size(width: int, height: int, most_pixels: int = limits.PICTURE_PIXELS) -> None:
    if width * height > most_pixels or max(width, height) > limits.PICTURE_SIDE:
        raise ValueProblem(
            f"has {width}×{height} pixels, over the limit of {most_pixels:,} in all and "
            f"{limits.PICTURE_SIDE:,} a side. Scale it down."
        )


def check_bytes(count: int) -> None:
    if count > limits.ARRAY_BYTES:
        raise ValueProblem(
            f"would take {count / 2**30:.3g} GiB when unpacked, over the limit of"
            f" {limits.ARRAY_BYTES >> 30} GiB. Save only the values that are needed, or fewer."
        )


@contextmanager
def reading(name: Path | str) -> Iterator[None]:
    """Report any failure to read `name` as bad input. A library's own words stay in the cause."""
    try:
        yield
    except HolodriveError:
        raise
    except ValueProblem as problem:
        raise InputError(f"{name} {problem}") from None
    except MemoryError:
        message = f"There is too little free memory to read {name}. Save a smaller copy of it."
        raise HolodriveError(message) from None
    except Exception as error:  # Decoders raise nearly every type on a damaged file.
        if type(error).__name__ == "DecompressionBombError":
            cause = "has too many pixels for its format. Scale it down."
        elif isinstance(error, NotImplementedError) or _UNSUPPORTED.search(str(error)):
            cause = (
                "uses a variant of its format that holodrive cannot read. "
                "Save it again with common settings, or in another format."
            )
        # EINVAL is a seek to where a damaged header points.
        elif isinstance(error, OSError) and error.strerror and error.errno != errno.EINVAL:
            raise InputError(f"Cannot read {name}: {error.strerror}.") from error
        else:
            cause = "is truncated or damaged. Save or copy it again."
        raise InputError(f"{name} {cause}") from error
