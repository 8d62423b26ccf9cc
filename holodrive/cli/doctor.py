"""`holodrive doctor`: a diagnosis to paste into a bug report."""

import json
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from holodrive.cli.reporting import printable
from holodrive.files.atomic import check_writable, replacing

_LIBRARIES = {"driver": "driver for CUDA", "runtime": "runtime", "nvrtc": "NVRTC", "cufft": "cuFFT"}


def doctor(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    file: Annotated[
        Path | None,
        typer.Option(
            "--report",
            metavar="FILE",
            help="Also check and time every algorithm, and write all findings to this JSON file.",
        ),
    ] = None,
) -> None:
    """Check the back ends, OpenGL and the monitors, and report them with the versions."""
    from holodrive.diagnosis.algorithms import try_algorithms
    from holodrive.diagnosis.report import diagnose

    def show(label: str, *lines: str) -> None:
        for number, line in enumerate(() if as_json else lines):
            print(printable(f"{'' if number else label:12}{line}"), flush=True)

    if file:
        check_writable(file)
    report = diagnose()
    for label, lines in _sections(report).items():
        show(label, *lines)
    if file:
        report["algorithms"] = []
        gpus = [name for name in ("cuda", "opencl") if report["backends"][name]["ok"]]
        for backend in dict.fromkeys([report["auto"], *gpus]):
            show("Algorithms", f"on {backend}; the first run compiles them, which takes a while")
            for finding in try_algorithms(backend):
                report["algorithms"].append(finding)
                show("", _algorithm(finding))
        with replacing(file) as temporary:
            temporary.write_text(json.dumps(report, indent=2) + "\n", encoding="utf-8")
        show("Report", f"written to {file}")
    if as_json:
        print(json.dumps(report, indent=2))


def _sections(report: dict[str, Any]) -> dict[str, list[str]]:
    packages = ", ".join(f"{name}=={version}" for name, version in report["packages"].items())
    cpu, cuda = report["backends"]["cpu"], report["backends"]["cuda"]
    return {
        "holodrive": [report["holodrive"]],
        "Python": [report["python"]],
        "System": [f"{report['system']}, {report['cores']} cores"],
        "Packages": textwrap.wrap(packages, 84, break_on_hyphens=False),
        "numpy": ["ok"],
        "cpu": [_verdict(cpu, "{threads} threads")],
        "cuda": _cuda_lines(cuda),
        "Self-check": [_self_check(cuda)],
        "opencl": _opencl_lines(report["backends"]["opencl"]),
        "auto": [f"uses {report['auto']}: {report['auto_reason']}"],
        "OpenGL": [_verdict(report["opengl"], "{renderer} ({vendor}), {version}")],
        "Interop": [_verdict(report["interop"], "frames go from CUDA straight into OpenGL")],
        "Monitors": [_monitor(each) for each in report["monitors"]] or ["none"],
    }


def _verdict(finding: dict[str, Any], details: str) -> str:
    if finding["ok"]:
        return f"ok: {details.format(**finding)}"
    return f"not available: {finding['problem']}"


def _cuda_lines(cuda: dict[str, Any]) -> list[str]:
    versions = ", ".join(f"{name} {cuda[key]}" for key, name in _LIBRARIES.items() if cuda.get(key))
    verdict = "ok" if cuda["ok"] else f"not available: {cuda['problem']}"
    lines = [verdict, *cuda.get("remedy", "").splitlines(), cuda.get("gpu"), versions]
    return [line for line in lines if line]


def _opencl_lines(opencl: dict[str, Any]) -> list[str]:
    verdict = "ok" if opencl["ok"] else f"not available: {opencl['problem']}"
    lines = [verdict, *opencl.get("remedy", "").splitlines()]
    for device in opencl["devices"]:
        kind, gib = "a GPU" if device["is_gpu"] else "not a GPU", device["memory_bytes"] / 2**30
        lines += [
            "{number}  {name}".format(**device) + (" (chosen)" if device["chosen"] else ""),
            f"   {kind}, {gib:.1f} GiB; "
            + "{platform}, {version}, driver {driver}".format(**device),
            f"   self-check {_self_check(device)}",
        ]
        if device["differing_bits"] is None:
            lines[-1] += f": {device['problem']}"
        if "trial" in device:
            times = "{opencl_ms:.1f} ms for an OSPR frame, against cpu's {cpu_ms:.1f} ms"
            lines.append(f"   timing {_verdict(device['trial'], times)}")
    if len(opencl["devices"]) > 1:
        lines.append("To choose one, set HOLODRIVE_OPENCL_DEVICE to its number.")
    return lines


def _self_check(gpu: dict[str, Any]) -> str:
    share = gpu["differing_bits"]
    if share is None:
        return "not run"
    return f"{'passed' if gpu['ok'] else 'FAILED'}: {share:.4%} of bits differ from the reference"


def _algorithm(finding: dict[str, Any]) -> str:
    if not finding["ok"]:
        return f"{finding['name']}: FAILED: {finding['problem']}"
    return (
        "{name}: ok, {psnr_db:.1f} dB (reference {reference_psnr_db:.1f}),"
        " {frame_ms:.1f} ms a frame at {timed_size[0]}x{timed_size[1]}"
    ).format(**finding)


def _monitor(monitor: dict[str, Any]) -> str:
    rate = f"{monitor['refresh_hz']:g}" if monitor["refresh_hz"] else "?"
    layout = "{}x{} at {},{}".format(*monitor["size"], *monitor["position"])
    bits = "+".join(map(str, monitor["bits"]))
    return f"{monitor['index']}  {monitor['name']}, {layout}, {rate} Hz, {bits} bits"
