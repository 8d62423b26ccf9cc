"""The part of a monitor that a smaller hologram leaves black."""

import math

NOTICEABLE_SHARE = 0.01


def border_warning(video_size: tuple[int, int], monitor_size: tuple[int, int]) -> str | None:
    """Black pixels are all at one level, so they steer no light."""
    share = 1 - math.prod(video_size) / math.prod(monitor_size)
    if share < NOTICEABLE_SHARE:
        return None
    return (
        f"The {video_size[0]}x{video_size[1]} hologram leaves a black border over {share:.0%} of"
        f" the {monitor_size[0]}x{monitor_size[1]} monitor. Light that falls on it feeds the zero"
        " order. Make holograms of the SLM's full size, or keep the beam inside this one."
    )
