"""Builds CUDA source for the processor with g++, and reads its kernels' signatures."""

import ctypes
import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.cuda.needs import need

FOLDER_VARIABLE = "HOLODRIVE_TEST_SHIMS"
TYPES = {
    "bool": np.bool_,
    "unsigned char": np.uint8,
    "int": np.int32,
    "unsigned": np.uint32,
    "long long": np.int64,
    "float": np.float32,
    "float2": np.complex64,
    "void": np.void,
}


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype
    pointer: bool


def signatures(source):
    """Each kernel's parameters. A structure gets the dtype that C would lay out."""
    source = re.sub(r"//.*", "", source)
    types = dict(TYPES)
    for name, body in re.findall(r"struct (\w+) \{(.*?)\};", source, re.DOTALL):
        members = re.findall(r"(\w[\w ]*) (\w+)(?:\[(\d+)\])?;", body)
        fields = [(field, types[kind], (int(n),) if n else ()) for kind, field, n in members]
        types[name] = np.dtype(fields, align=True)
    kernels = {}
    for name, listed in re.findall(r'extern "C" __global__ void (\w+)\((.*?)\)', source, re.DOTALL):
        parts = (
            re.fullmatch(r"(?:const )?([\w ]+?)(\*?) (\w+)", text.strip()).groups()
            for text in listed.split(",")
        )
        kernels[name] = [Parameter(n, np.dtype(types[kind]), bool(star)) for kind, star, n in parts]
    return kernels


def write(source):
    """As C++, in a file that is named after its contents."""
    launchers = [f"LAUNCHER({name}, {len(each)})" for name, each in signatures(source).items()]
    text = "\n".join([Path(__file__).with_name("shim.h").read_text("utf-8"), source, *launchers])
    path = folder() / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.cpp"
    path.write_text(text, "utf-8")
    return path


@cache
def build(source):
    """Once in a test run, child processes included."""
    code = write(source)
    library = code.with_suffix(".so")
    if not library.exists():
        need(shutil.which("g++"), "g++, to build a kernel that the test writes itself")
        flags = ["-std=c++17", "-O2", "-shared", "-fPIC", "-fno-math-errno"]
        subprocess.run(["g++", *flags, code, "-o", library], check=True)
    return ctypes.CDLL(str(library))


def available():
    """Under Wine there is no g++, but tests/wine.py has filled the folder."""
    return shutil.which("g++") or FOLDER_VARIABLE in os.environ


def folder():
    return Path(os.environ.get(FOLDER_VARIABLE) or _temporary().name)


@cache
def _temporary():
    return tempfile.TemporaryDirectory(prefix="holodrive-shims-", ignore_cleanup_errors=True)
