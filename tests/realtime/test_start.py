"""Projecting before the kernels are compiled."""

import logging
import sys
import threading
import time
from unittest.mock import Mock

import numpy as np

from holodrive import Projector, Spots
from holodrive.backends.cpu.backend import CpuBackend
from holodrive.kernels.compiling import NotCompiled
from holodrive.realtime import compiler
from holodrive.realtime.loop import Loop
from holodrive.realtime.refine.refiner import Refiner
from tests.realtime.support import (
    Command,
    after,
    children_running,
    gone,
    made_offline,
    running,
    small,
)
from tests.waiting import eventually


def withhold_kernel(monkeypatch, name):
    """That method of the `cpu` back end is not compiled until the returned event is set."""
    ready, method = threading.Event(), getattr(CpuBackend, name)

    def run_if_ready(*arguments):
        if not ready.is_set():
            raise NotCompiled(Mock(py_func=method), ())
        return method(*arguments)

    monkeypatch.setattr(CpuBackend, name, run_if_ready)
    return ready


def test_with_an_empty_cache_the_reference_back_end_shows_each_method_at_once(
    tmp_path, monkeypatch, caplog
):
    caplog.set_level(logging.INFO, "holodrive")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with Projector(small(backend="cpu")) as projector:
        eventually(lambda: "Compiling" in caplog.text)
        compilers = eventually(lambda: children_running(compiler.__name__))
        for process in compilers:
            process.suspend()  # So that it cannot finish first, however slow this test is.
        for name in ("sttm", "ospr", "adaptive"):
            projector.apply(projector.session.patched({"algorithm": name}))
            projector.show("pattern:grid", wait=True)
            status = projector.status()
            assert status["compiling"] and status["method"].startswith(name)
            assert status["backend"] == "numpy"
        projector.show(Spots([[9, 9], [20, 5]]), wait=True, timeout_s=60)
        assert projector.status()["method"] == "spots"
    eventually(lambda: all(map(gone, compilers)))


def test_the_kernels_take_over_once_they_are_compiled(monkeypatch):
    session = small(source="pattern:grid", backend="cpu")
    made_offline(session)
    ready = withhold_kernel(monkeypatch, "fit")
    monkeypatch.setattr(compiler.Compiler, "_compile", lambda *_: ready.wait())
    with running(Loop(session)) as loop:
        edited = session.patched({"algorithm": {"seed": 5}})
        loop.apply(edited)
        loop.wait()
        assert (loop.reproducing().backend, loop.reproducing().algorithm.seed) == ("numpy", 5)
        ready.set()
        eventually(lambda: not loop.status()["compiling"] and not loop.pending)
        shown = after(loop, 3)
        assert loop.session is edited and loop.status()["backend"] == "cpu"
    assert np.array_equal(shown.frame.rgb, made_offline(edited, index=shown.frame.index))


def test_an_optimized_frame_comes_before_other_kernels_and_outlasts_their_arrival(monkeypatch):
    order = []

    def compile_when_told(*_):
        order.append("compiled")
        ready.wait()

    def refine_slowly(*arguments, refine=Refiner._refine):
        time.sleep(0.5)  # Long enough for the compiler to start, if it did not wait.
        refine(*arguments)
        order.append("refined")

    session = small(source="pattern:grid", backend="cpu", algorithm="optimize")
    made_offline(session), made_offline(session.patched({"algorithm": "sttm"}))
    ready = withhold_kernel(monkeypatch, "multiplex")
    monkeypatch.setattr(compiler.Compiler, "_compile", compile_when_told)
    monkeypatch.setattr(Refiner, "_refine", refine_slowly)
    with running(Loop(session)) as loop:
        loop.wait()
        optimized = loop.latest.frame
        eventually(lambda: "compiled" in order)
        ready.set()
        eventually(lambda: not loop.status()["compiling"] and not loop.pending)
        assert after(loop, 3).frame is optimized
    assert order == ["refined", "compiled"]


def test_a_kernel_is_compiled_in_a_child_and_only_loaded_here(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (tmp_path / "kernels.py").write_text(
        "from holodrive.kernels.jit import kernel\n@kernel\ndef double(x): return 2 * x\n"
    )
    (tmp_path / "script.py").write_text(
        "from holodrive.realtime.compiler import Compiler\n"
        "from numba import int64\n"
        "from kernels import double\n"
        "Compiler()._compile(double, (int64,))\n"
        "print(double(21))\n"
        "print(double.stats.cache_hits.total(), double.stats.cache_misses.total())\n"
    )
    with Command(tmp_path, "script.py", command=[sys.executable]) as script:
        assert script.finish() == 0 and script.output.split() == ["42", "1", "0"]
