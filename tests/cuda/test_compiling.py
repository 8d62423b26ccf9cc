"""NVIDIA's compilers need no GPU."""

import re
import shutil
import subprocess
from importlib.resources import files

import pytest

from holodrive.backends.gpu import kernels
from tests.gpu.needs import need, need_packages

ARCHITECTURES = ("sm_75", "sm_86", "sm_90", "sm_120")
CUPYS_OPTIONS = ("--std=c++17", "-ftz=true")


@pytest.fixture(scope="module")
def nvrtc():
    need_packages()
    from cuda.bindings import nvrtc

    try:
        _, major, minor = nvrtc.nvrtcVersion()
    except RuntimeError:
        major = minor = 0
    need((major, minor) >= (12, 8), "NVRTC 12.8 or newer, which tests/run.py installs")
    return nvrtc


def source():
    return (files("holodrive.backends.cuda") / "dialect.h").read_text() + kernels.source()


def compile_log(nvrtc, options):
    _, program = nvrtc.nvrtcCreateProgram(source().encode(), b"kernels.cu", 0, [], [])
    try:
        [status] = nvrtc.nvrtcCompileProgram(program, len(options), [o.encode() for o in options])
        log = bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1])
        nvrtc.nvrtcGetProgramLog(program, log)
        assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS, log.decode()
        assert nvrtc.nvrtcGetCUBINSize(program)[1] > 0
        ptx = bytearray(nvrtc.nvrtcGetPTXSize(program)[1])
        nvrtc.nvrtcGetPTX(program, ptx)
        assert b".f32" in ptx and b".f64" not in ptx, "Apple's GPUs have no doubles"
        return log.decode()
    finally:
        nvrtc.nvrtcDestroyProgram(program)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_every_kernel_with_no_spills(nvrtc, architecture):
    options = [*CUPYS_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v", "--no-cache"]
    if nvrtc.nvrtcVersion()[1:] < (12, 9):
        options.pop()
    log = compile_log(nvrtc, options)
    memory = r"(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) bytes spill loads"
    names = sorted(re.findall(r"^KERNEL (\w+)", kernels.source(), re.MULTILINE))
    found = re.findall(rf"Function properties for (\w+)\n.*?{memory}", log)
    assert names and sorted(found) == [(name, "0", "0", "0") for name in names]
    assert "warning" not in log


def test_nvcc_compiles_every_kernel(tmp_path):
    if not shutil.which("nvcc"):
        pytest.skip("needs nvcc, from the CUDA toolkit")
    (tmp_path / "all.cu").write_text(source())
    command = ["nvcc", "-arch=sm_75", "-cubin", "--Werror=all-warnings", "all.cu"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert (tmp_path / "all.cubin").exists()
