"""Our own FFT: its plans for every size, and its results against NumPy's."""

import math
import re
import shutil
import subprocess
from functools import cache
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from holodrive import limits
from holodrive.backends.opencl.fft import transform
from holodrive.backends.opencl.fft.plan import Limits, passes
from holodrive.backends.opencl.fft.program import program
from tests.gpu.runtimes import SMALL_GPU

LONGEST = 4 * limits.HOLOGRAM_SIDE
"""A diamond grid has twice the columns, and feedback pads them to twice that."""


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.integers(2, LONGEST), st.booleans(), st.sampled_from([SMALL_GPU, Limits(16384, 64)]))
@example(LONGEST, True, SMALL_GPU)
@example(4 * 8191, False, SMALL_GPU)
def test_every_length_has_a_plan_within_the_limits(length, down, most):
    plan = passes(length, down, most)
    assert (plan[0].read_length, plan[-1].written_length) == (length, length)
    assert math.prod(one.radix for one in plan) == plan[0].length ** (2 if plan[0].half else 1)
    for one in plan:
        assert 8 * one.lines * math.prod(one.stages) <= most.local_bytes
        assert one.threads <= most.threads
        assert not down or 8 * one.lines % 32 == 0, "a group reads whole 32-byte sectors"


@pytest.mark.parametrize(
    ("size", "count"),
    [((1024, 1024), 2), ((1358, 800), 2), ((1272, 1024), 2), ((1280, 1024), 2), ((1920, 1080), 3)],
)
def test_real_slms_take_few_passes_over_memory(size, count):
    assert len(passes(size[0], False, SMALL_GPU) + passes(size[1], True, SMALL_GPU)) == count


@pytest.fixture
def gpu(device):
    from holodrive.backends.gpu.gpu import Gpu
    from holodrive.backends.opencl.runtime import OpenclRuntime

    yield (gpu := Gpu(OpenclRuntime(device)))
    gpu.close()


SHAPES = {
    "the PLM, with a factor of 97": (800, 1358),
    "two passes down, with a factor of 19": (1140, 83),
    "a prime too long for a group": (46, 2053),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_it_agrees_with_numpy_within_a_small_gpus_limits(gpu, device, monkeypatch, shape):
    from holodrive.backends.opencl.programs import fft_kernel

    monkeypatch.setattr(transform, "WORK_BYTES", 1)  # One plane at a time.
    rng = np.random.default_rng(0)
    values = rng.standard_normal((3, shape[0], 2 * shape[1]), np.float32).view(np.complex64)
    flags = rng.random(sum(shape)) < 0.7
    inside = np.outer(flags[: shape[0]], flags[shape[0] :])

    def transformed(values, inverse, support=None, weights=None):
        planes = gpu.upload(values)
        gpu.fft(planes[1:], inverse, gpu.resident(support), gpu.resident(weights))
        first, *rest = gpu.fetch(planes)
        assert np.array_equal(first, values[0], equal_nan=True)
        return np.array(rest)

    def assert_close(ours, exact):
        assert abs(ours - exact).max() < 5e-6 * exact.std()

    exact = values[1:].astype(complex)
    spectra = np.fft.fft2(exact)
    assert_close(transformed(values, False), spectra)
    assert_close(transformed(values, False, flags)[:, inside], spectra[:, inside])
    assert_close(transformed(values, True), np.fft.ifft2(exact, norm="forward"))
    spoiled, weights = np.where(inside, values, np.nan), rng.random(shape, np.float32)
    assert_close(
        transformed(spoiled, True, flags, weights),
        np.fft.ifft2(exact * inside * weights, norm="forward"),
    )
    for one in passes(shape[0], True, SMALL_GPU) + passes(shape[1], False, SMALL_GPU):
        assert fft_kernel(device, one)[0].local_bytes <= SMALL_GPU.local_bytes


def test_a_kernel_that_allows_fewer_threads_than_the_device_gets_fewer(gpu, monkeypatch):
    """As drivers do to a kernel with many registers."""
    from holodrive.backends.opencl import programs

    def launch(kernel, queue, groups, block, *arguments):
        assert math.prod(block) <= 128
        return real(kernel, queue, groups, block, *arguments)

    real = programs.Kernel.launch
    monkeypatch.setattr(programs.Kernel, "launch", launch)
    monkeypatch.setattr(programs.Kernel, "threads", property(lambda _: 128, lambda *_: 0), False)
    monkeypatch.setattr(programs, "fft_kernel", cache(programs.fft_kernel.__wrapped__))
    planes = gpu.upload(np.ones((1, 64, 2), np.complex64))
    gpu.fft(planes, inverse=False)
    assert gpu.fetch(planes)[0, 0, 0] == 128 == abs(gpu.fetch(planes)).sum().round()
    assert gpu.fetch(gpu.add_up(gpu.upload(np.ones(9, np.float32)), gpu.scratch())) == 9


@pytest.mark.parametrize(("length", "down"), [(1024, True), (1358, False), (1140, True)])
def test_a_compiler_for_a_real_gpu_keeps_every_value_in_registers(length, down):
    """Clang has AMD's instruction set, though not its library, so three calls are spelled out."""
    clang = next(
        filter(None, map(shutil.which, ["clang", *(f"clang-{n}" for n in range(14, 30))])), None
    )
    if not clang or "amdgcn" not in subprocess.check_output([clang, "-print-targets"], text=True):
        pytest.skip("needs Clang, with its AMD target")
    calls = (
        "#define get_local_id(x) __builtin_amdgcn_workitem_id_x()\n"
        "#define get_group_id(x) __builtin_amdgcn_workgroup_id_x()\n"
        "#define barrier(x) __builtin_amdgcn_s_barrier()\n"
    )
    dialect = (files("holodrive.backends.opencl") / "dialect.h").read_text()
    flags = "-xcl -cl-std=CL1.2 -target amdgcn-amd-amdhsa -mcpu=gfx1030 -nogpulib -O3 -S -o- -"
    for one in passes(length, down, SMALL_GPU):
        source = calls + dialect + program(one)[0]
        assembly = subprocess.check_output([clang, *flags.split()], input=source, text=True)
        assert re.findall(r"; ScratchSize: (\d+)", assembly) == ["0"]
