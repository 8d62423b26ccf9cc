"""`auto` trusts CUDA only after its self-check, and `cuda` says what is missing."""

import logging
import re
import subprocess
import sys
from unittest.mock import Mock

import pytest

from holodrive import HolodriveError
from holodrive.backends import choose
from holodrive.backends.cuda import installation, readiness
from tests.cuda.standin import machine
from tests.gpu.needs import need_packages
from tests.gpu.support import break_kernel, engine


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def packages(patch, *names):
    """Pretend that pip has installed these."""
    patch.setattr(installation, "installed", lambda asked: {n: "1" for n in asked if n in names})


def no_cupy(cupy, patch):
    patch.setattr(readiness, "find_spec", lambda name: None)
    patch.setattr(installation, "driver_version", lambda: 12040)


def old_driver(cupy, patch):
    patch.setattr(installation, "driver_version", lambda: 12040)
    patch.setattr(cupy.cuda, "Device", raising(RuntimeError("cudaErrorInsufficientDriver: old")))


def no_device(cupy, patch):
    patch.setattr(cupy.cuda, "Device", raising(RuntimeError("cudaErrorNoDevice: none")))


def old_gpu(cupy, patch):
    patch.setattr(machine.Device, "compute_capability", "61")


def no_nvrtc(cupy, patch):
    patch.setattr(cupy.cuda.nvrtc, "getVersion", raising(RuntimeError("No such file\nin here")))


def no_cufft(cupy, patch):
    patch.delattr(cupy.cuda, "cufft")


def mixed_nvrtc(cupy, patch):
    packages(patch, "cupy-cuda12x", "nvidia-cuda-nvrtc")
    patch.setattr(cupy.cuda.runtime, "runtimeGetVersion", lambda: 12090)


def mixed_cufft(cupy, patch):
    mixed_nvrtc(cupy, patch)
    packages(patch, "cupy-cuda12x", "nvidia-cufft")
    patch.setattr(cupy.cuda.nvrtc, "getVersion", lambda: (12, 9))


def no_headers(cupy, patch):
    patch.setattr(cupy, "RawModule", raising(RuntimeError("Failed to find CUDA headers.")))


def no_memory(cupy, patch):
    patch.setattr(machine.Allocation, "limit_bytes", 1000)


def wrong_fft(cupy, patch):
    patch.setattr(cupy.cuda.cufft, "CUFFT_INVERSE", cupy.cuda.cufft.CUFFT_FORWARD)


def wrong_descent(cupy, patch):
    break_kernel(patch, "m.rate / g.parts", "m.rate")


def wrong_kernel(cupy, patch):
    break_kernel(patch, "a.x * b.y +", "a.x * b.y -")


FAULTS = [
    (no_cupy, "CuPy is not installed", r'pip install "\.\[cuda12\]"'),
    (old_driver, "driver is too old", r"\.\[cuda12\]"),
    (no_device, "no usable GPU", "CUDA_VISIBLE_DEVICES"),
    (old_gpu, "sm_61", r"\.\[cuda12\]"),
    (no_nvrtc, "NVRTC does not load", r"\.\[cuda13\]"),
    (no_cufft, "cuFFT does not load", r"\.\[cuda13\]"),
    (mixed_nvrtc, "is for CUDA 12, but loads NVRTC from CUDA 13", "uninstall nvidia-cuda-nvrtc\n"),
    (mixed_cufft, "is for CUDA 12, but loads cuFFT from CUDA 13", "uninstall nvidia-cufft\n"),
    (no_headers, "CUDA headers", r"\.\[cuda13\]"),
    (no_memory, "out of memory", "nvidia-smi"),
    (wrong_fft, "test frame is wrong", "holodrive doctor"),
    (wrong_descent, "test frame is wrong", "holodrive doctor"),
    (wrong_kernel, "test frame is wrong", "holodrive doctor"),
]


@pytest.mark.parametrize(("fault", "cause", "remedy"), FAULTS)
def test_auto_falls_back_and_cuda_does_not(fake, monkeypatch, caplog, fault, cause, remedy):
    caplog.set_level(logging.INFO, "holodrive")
    choose._explain.cache_clear()
    packages(monkeypatch)
    monkeypatch.setattr(choose.opencl, "may_have_gpu", lambda: False)
    monkeypatch.setattr(installation, "NO_WHEEL_FOR_13", (4,))
    fault(fake, monkeypatch)
    assert [choose.backend_name("auto") for _ in range(2)] == ["cpu", "cpu"]
    [notice] = caplog.records
    assert cause in notice.getMessage() and "\n" not in notice.getMessage()
    assert notice.levelname == ("INFO" if fault is no_cupy else "WARNING")
    with pytest.raises(HolodriveError, match=f"{cause}.*\n.*{remedy}") as caught:
        engine("cuda")
    assert " --" not in str(caught.value), "Python has no flags"
    monkeypatch.undo()


def test_with_no_nvidia_card_auto_says_nothing_and_cuda_says_why(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "holodrive")
    choose._explain.cache_clear()
    monkeypatch.setattr(installation, "driver_version", lambda: None)
    monkeypatch.setattr(choose.opencl, "may_have_gpu", lambda: False)
    monkeypatch.setattr(readiness, "find_spec", lambda name: None)
    monkeypatch.setattr(readiness, "readiness", readiness.readiness.__wrapped__)
    assert choose.backend_name("auto") == "cpu" and not caplog.records
    with pytest.raises(HolodriveError, match=r"no NVIDIA driver|macOS"):
        choose.backend_name("cuda")


LIBRARIES = "nvidia-cuda-nvrtc nvidia-cufft nvidia-cuda-runtime nvidia-nvjitlink"
CUDA_13 = f"cupy-cuda13x {LIBRARIES}"


@pytest.mark.parametrize(
    ("driver", "card", "new_python", "before", "removed", "extra"),
    [
        (13000, 86, False, "", "", 13),
        (12080, 86, False, "", "", 12),
        (13000, 61, False, "", "", 12),
        (13000, 86, True, "", "", 12),
        (13000, 86, True, CUDA_13, "", 13),
        (13000, 86, False, "cupy-cuda12x", "", 12),
        (13000, 61, False, CUDA_13, CUDA_13, 12),
        (12080, 86, False, CUDA_13, CUDA_13, 12),
        (13000, 86, False, f"cupy-cuda12x {LIBRARIES}", LIBRARIES, 12),
        (13000, 86, False, f"cupy-cuda12x {CUDA_13}", "cupy-cuda12x cupy-cuda13x", 13),
    ],
)
def test_the_advice_suits_the_computer_and_leaves_nothing_more_to_remove(
    monkeypatch, driver, card, new_python, before, removed, extra
):
    def advised(names):
        packages(monkeypatch, *names)
        advice = installation.install_advice(card)
        return "".join(re.findall("pip uninstall (.*)", advice)), re.findall(r"\[cuda(..)", advice)

    monkeypatch.setattr(installation, "driver_version", lambda: driver)
    monkeypatch.setattr(installation, "NO_WHEEL_FOR_13", (3,) if new_python else (4,))
    assert advised(before.split()) == (removed, [str(extra)])
    after = {*before.split()} - {*removed.split()} | {f"cupy-cuda{extra}x"}
    assert advised(after) == ("", [str(extra)])


def test_the_card_is_found_by_the_drivers_own_numbers(monkeypatch):
    need_packages()
    from cuda.bindings.driver import CUdevice_attribute as Attribute

    def get_attribute(value, attribute, card):
        value._obj.value = {"MAJOR": 6, "MINOR": 1}[
            Attribute(attribute).name.split("CAPABILITY_")[1]
        ]

    driver = Mock(cuInit=lambda _: 0, cuDeviceGet=lambda *_: 0, cuDeviceGetAttribute=get_attribute)
    monkeypatch.setattr(installation, "_driver", lambda: driver)
    assert installation.card_capability() == 61
    driver.cuInit = lambda _: 100  # No device.
    assert installation.card_capability() is None


def test_auto_takes_a_gpu_that_passes_and_checks_it_once(tally):
    with engine("auto") as first:
        assert first.backend == "cuda" and tally["fft"]
    tally.clear()
    with engine("auto") as second:
        assert second.backend == "cuda" and not tally["fft"]


def test_with_no_driver_auto_does_not_import_cupy():
    if installation.driver_version():
        pytest.skip("there is a driver")
    script = (
        "import sys; from holodrive.backends.choose import backend_name;"
        "backend_name('auto'); print('cupy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"False"]
