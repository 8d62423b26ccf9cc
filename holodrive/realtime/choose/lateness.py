"""Catches what timing a frame beforehand cannot: a heavy source, or a busy machine."""

import logging

from holodrive.realtime.choose.runner import Runner
from holodrive.realtime.choose.tuning import AUTO_ADVICE

log = logging.getLogger(__name__)

_REVIEWED_REFRESHES = 120
_LATE_SHARE_TO_STEP = 0.04
_LATE_SHARE_TO_WARN = 0.1
_CALM_REVIEWS = 15


class Lateness:
    """Steps down at once when frames are late, and back up after a calm spell.

    Each step up doubles the spell, so that a rung which never fits is seldom tried.
    """

    def __init__(self) -> None:
        self._calm, self._needed, self._warned = 0, _CALM_REVIEWS, False
        self._since: tuple[int, int] | None = None

    def watch(self, runner: Runner, counts: tuple[int, int], excused: bool) -> None:
        """`counts` are the refreshes so far, and the late ones. Those just now may be `excused`."""
        if excused or self._since is None:
            self._since = None if excused else counts
            return
        refreshes, late = counts[0] - self._since[0], counts[1] - self._since[1]
        if refreshes < _REVIEWED_REFRESHES:
            return
        self._since, old = None, runner.choice.rung
        if (rung := self.review(old, runner.choice.highest, late / refreshes)) != old:
            runner.choose_again(rung)
            cause = "Frames were late" if rung < old else "Frames are on time again"
            log.info("%s, so now using %s.", cause, runner.pipeline.plan.describe())
        elif late > _LATE_SHARE_TO_WARN * refreshes and not (self._warned or runner.too_slow):
            self._warned, fixed = True, runner.pipeline.plan.sets > 1 and not runner.asked.chooses
            log.warning(
                f"{late} of the last {refreshes} refreshes were late. Close other programs, or use"
                f" a smaller source or hologram size.{f' {AUTO_ADVICE}' * fixed}"
            )

    def review(self, rung: int, highest: int, late_share: float) -> int:
        self._calm = 0 if late_share > _LATE_SHARE_TO_STEP / 4 else self._calm + 1
        if late_share > _LATE_SHARE_TO_STEP:
            return max(0, int((rung + 1) * (1 - late_share)) - 1)
        if rung < highest and self._calm >= self._needed:
            self._calm, self._needed = 0, 2 * self._needed
            return rung + 1
        return rung
