import errno
import importlib
import sys
import types
from pathlib import Path

import numba
import pytest

from holodrive.kernels import cache, compiling
from holodrive.kernels.compiling import NotCompiled, cached_only

SOURCE = """
from holodrive import constants
from holodrive.constants import FACTOR, offset
from holodrive.kernels.jit import kernel, part

@kernel
def scaled(x):
    return _later(x) + offset() + constants.TABLE[1]

@part
def _later(x):
    return FACTOR * x
"""
CONSTANTS = """
import numpy as np
from holodrive.kernels.jit import part

FACTOR, TABLE, OFFSET, UNUSED = {factor}, np.array([0, {entry}]), {offset}, {unused}

@part
def offset():
    return OFFSET
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Each call gives one kernel as a new process would see it, after any upgrade."""
    (tmp_path / "install").mkdir()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr("numba.misc.appdirs.AppDirs.user_cache_dir", str(tmp_path / "home"))
    cache._explain_uncached.cache_clear()

    def module_of(name, text):
        module = types.ModuleType(f"holodrive.{name}")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        monkeypatch.setitem(vars(importlib.import_module("holodrive")), name, module)
        exec(compile(text, tmp_path / "install" / f"{name}.py", "exec"), vars(module))
        return module

    def load(**changes):
        values = {"factor": 2, "entry": 0, "offset": 0, "unused": 0} | changes
        module_of("constants", CONSTANTS.format(**values))
        return module_of("sample", SOURCE).scaled

    return load


def test_only_a_missed_cache_counts_as_compiling(fresh, monkeypatch):
    notices = []
    monkeypatch.setattr(compiling, "_explain_wait", lambda: notices.append("compiling"))
    scaled = fresh()
    with cached_only(), pytest.raises(NotCompiled, match="scaled"):
        scaled(4)
    assert not notices
    assert scaled(4) == 8 and notices
    notices.clear()
    with cached_only():
        assert fresh(unused=1)(5) == 10
    assert not notices


def test_a_constant_of_another_module_never_leaves_a_stale_kernel(fresh):
    assert fresh()(4) == 8
    assert fresh(factor=3)(4) == 12
    assert fresh(entry=5)(4) == 13
    assert fresh(offset=7)(4) == 15


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:200], lambda data: data[:900] + bytes(99) + data[999:]],
    ids=["empty", "cut short", "zeros within"],
)
def test_a_damaged_cache_is_compiled_again_and_mended(fresh, tmp_path, damage):
    fresh()(4)
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    with cached_only(), pytest.raises(NotCompiled):
        fresh()(4)
    assert fresh()(4) == 8
    with cached_only():
        assert fresh()(4) == 8


@pytest.mark.parametrize("home_has_room", [True, False])
def test_a_full_folder_gives_way_to_another_or_to_none(
    fresh, tmp_path, monkeypatch, caplog, home_has_room
):
    write = Path.write_bytes

    def write_if_room(path, data):
        if home_has_room and path.is_relative_to(tmp_path / "home"):
            return write(path, data)
        write(path, data[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_if_room)
    assert fresh()(4) == 8
    left = [path.parent.name for path in tmp_path.rglob("*") if path.is_file()]
    assert left == ["home"] * home_has_room
    assert ("No space left on device" in caplog.text) != home_has_room
    again = fresh()
    assert again(4) == 8 and again.stats.cache_hits.total() == home_has_room
