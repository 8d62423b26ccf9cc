import importlib
import sys
import tempfile
from pathlib import Path

import numba
import pytest

from holodrive.backends.cpu import compiling
from holodrive.backends.cpu.compiling import NotCompiled, cached_only, is_compiling

SOURCE = """
from holodrive.backends.cpu.simd.jit import kernel

@kernel
def twice(x):
    return 2 * x
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Each call gives one kernel as a new process would see it."""
    source = tmp_path / "install" / "sample.py"
    source.parent.mkdir()
    source.write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def load():
        spec = importlib.util.spec_from_file_location("holodrive.sample", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, spec.name, module)
        exec(compile(SOURCE, source, "exec"), vars(module))
        return module.twice

    return load


def test_only_a_missed_cache_counts_as_compiling(fresh, monkeypatch):
    notices = []
    monkeypatch.setattr(compiling, "_explain_wait", lambda: notices.append(is_compiling()))
    twice = fresh()
    with cached_only(), pytest.raises(NotCompiled, match="twice"):
        twice(4)
    assert notices == []
    assert twice(4) == 8
    assert notices == [True]
    assert not is_compiling()
    with cached_only():
        assert fresh()(5) == 10
    assert notices == [True]


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_denied_folder_is_never_given_to_tempfile(fresh, tmp_path, monkeypatch, home_is_writable):
    """On Windows it would retry for hours."""
    home, touch, temporary = tmp_path / "home", Path.touch, tempfile.TemporaryFile

    def allowed(path):
        return home_is_writable and Path(path).is_relative_to(home)

    def guarded_touch(path, **options):
        if not allowed(path):
            raise PermissionError(path)
        touch(path, **options)

    def guarded_temporary(dir):
        assert allowed(dir)
        return temporary(dir=dir)

    monkeypatch.setattr("numba.misc.appdirs.AppDirs.user_cache_dir", str(home))
    monkeypatch.setattr(Path, "touch", guarded_touch)
    monkeypatch.setattr(tempfile, "TemporaryFile", guarded_temporary)
    assert fresh()(4) == 8
    assert bool(list(home.rglob("*.nbc"))) == home_is_writable
    assert numba.config.CACHE_DIR == ""
