"""Which frame was on the SLM when."""

from typing import Any


class FrameRecord(dict[str, Any]):
    """One frame's time on the SLM. Read its fields as attributes, or as a dictionary's keys."""

    played: bool = False
    """It is an item of a sequence. This alone is not among the keys."""

    @property
    def index(self) -> int:
        """Its place in the sequence, from 0. Outside a sequence, the frame's number."""
        return self["index"]

    @property
    def refresh(self) -> int:
        """The first refresh that showed it, counted from 0 at the start of the projection."""
        return self["refresh"]

    @property
    def refreshes(self) -> int:
        """How many refreshes showed it. While it is still there: how many are meant to."""
        return self["refreshes"]

    @property
    def time_s(self) -> float:
        """When its first refresh began, by `time.perf_counter`."""
        return self["time_s"]

    @property
    def laser_powers(self) -> tuple[float, ...]:
        """Each laser's share of full power. Empty for a file that does not hold them."""
        return self["laser_powers"]

    def __repr__(self) -> str:
        return f"FrameRecord({', '.join(f'{key}={value!r}' for key, value in self.items())})"
