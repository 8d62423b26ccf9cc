"""A run's status in words."""

from collections.abc import Mapping
from statistics import median
from typing import Any

import numpy as np

Status = Mapping[str, Any]

_CONDITIONS = {
    "paused": "paused",
    "source_ended": "source ended",
    "compiling": "compiling",
    "optimizing": "improving",
}


def status_line(status: Status) -> str:
    """The last second, with what matters most first, since a narrow terminal cuts it short."""
    if status["state"] != "running":
        return "Waiting for the SLM to return" if status["state"] == "unplugged" else "Starting"
    recent, method = status["recent"], _method(status)
    parts = [word for key, word in _CONDITIONS.items() if status.get(key)]
    parts.append(f"{recent['frames_per_s']:.0f} frames/s" + (f" ({method})" if method else ""))
    parts.append(f"{status['late']} late, {status['dropped']} dropped")
    if powers := status["laser_powers"]:
        shares = ", ".join(f"{power:.0%}" for power in powers)
        parts.append(f"set laser{'s' * (len(powers) > 1)} to {shares}")
    for key, words in (("generation_ms", "to make a frame"), ("latency_ms", "delay")):
        if times_ms := [value for value in recent[key][-60:] if value is not None]:
            parts.append(f"{median(times_ms):.1f} ms {words}")
    return " | ".join(parts)


def summary(status: Status) -> list[str]:
    """The whole run."""
    if not status["refreshes"]:
        return ["Stopped before the first frame."]
    lines = [
        f"{status['frames']} frames in {status['duration_s']:.1f} s: "
        f"{status['frames_per_s']:.1f} frames/s, {status['subframes_per_s']:.0f} sub-frames/s",
        f"{status['late']} late refreshes ({status['late'] / status['refreshes']:.1%}), "
        f"{status['dropped']} source frames dropped",
    ]
    if status.get("method"):
        lines.append(f"Last method: {_method(status)}, on the {status['backend']} back end")
    for label, key in (("Making a frame", "generation_ms"), ("Source to display", "latency_ms")):
        if (times := status[key])["max"] is not None:
            lines.append(
                f"{label}: median {times['p50']:.1f} ms, 99% within {times['p99']:.1f} ms, "
                f"longest {times['max']:.1f} ms"
            )
    return lines


def laser_report(powers: np.ndarray | None) -> str:
    """Of a rendered file's (frames, lasers) powers."""
    if powers is None:
        return "The file holds no laser powers. Render it again to have them."
    spans = (dict.fromkeys(f"{end:.1%}" for end in (one.min(), one.max())) for one in powers.T)
    shares = ", ".join(" to ".join(span) for span in spans)
    return f"Laser power{'s' * (powers.shape[1] > 1)} for the right brightness: {shares}."


def _method(status: Status) -> str | None:
    if effects := status.get("general_code"):
        return f"{status['method']}, by slower general code for {' and '.join(effects)}"
    return status.get("method")
