"""Builds CUDA source for the processor with g++."""

import ctypes
import hashlib
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from holodrive.backends.gpu.kernels import signatures
from tests.gpu.needs import need

FOLDER_VARIABLE = "HOLODRIVE_TEST_SHIMS"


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
