"""The GPU back ends: their devices, libraries and self-checks."""

from holodrive.backends.cuda import installation
from holodrive.backends.cuda import readiness as nvidia
from holodrive.backends.gpu.readiness import Readiness
from holodrive.backends.opencl import devices, trial
from holodrive.backends.opencl.readiness import device_readiness, looked_for, readiness
from holodrive.diagnosis.findings import Finding, failed, tried


def cuda() -> Finding:
    state, driver = nvidia.readiness(), installation.driver_version()
    found = _verdict(state) | {"driver": driver and _dotted(driver)}
    if not state.absent:
        for facts in (_gpu, _libraries):
            found |= {k: v for k, v in tried(facts).items() if k not in ("ok", "problem")}
    return found


def opencl() -> Finding:
    """The verdict is the chosen device's. Every device is checked, and every GPU timed anew."""
    listed = tried(lambda: {"devices": [_device(one) for one in devices.listed()]})
    return _verdict(readiness()) | {"devices": listed.get("devices", [])}


def _device(device: devices.Listed) -> Finding:
    facts = {key: value for key, value in device._asdict().items() if key != "handle"}
    found = facts | {"chosen": device == looked_for()} | _verdict(device_readiness(device))
    if found["ok"] and device.is_gpu:
        found["trial"] = tried(lambda: trial.new_trial(device)._asdict())
    return found


def _verdict(state: Readiness) -> Finding:
    return (failed(state.problem) | {"remedy": state.remedy} if state.problem else {"ok": True}) | {
        "differing_bits": state.differing and max(state.differing.values()),
        "self_check": state.differing,
    }


def _gpu() -> Finding:
    import cupy

    device = cupy.cuda.Device()
    properties = cupy.cuda.runtime.getDeviceProperties(device.id)
    name, size_gib = properties["name"].decode(), properties["totalGlobalMem"] / 2**30
    return {"gpu": f"{name}, sm_{device.compute_capability}, {size_gib:.1f} GiB"}


def _libraries() -> Finding:
    import cupy

    return {
        "runtime": _dotted(cupy.cuda.runtime.runtimeGetVersion()),
        "nvrtc": "{}.{}".format(*cupy.cuda.nvrtc.getVersion()),
        "cufft": cupy.cuda.cufft.getVersion(),
    }


def _dotted(version: int) -> str:
    return f"{version // 1000}.{version % 1000 // 10}"
