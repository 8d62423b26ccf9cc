"""Which picture each refresh gets."""

import math
import queue
import threading
from contextlib import closing

import pytest

from holodrive import HolodriveError
from holodrive.realtime.feed import Feed
from holodrive.realtime.present.handoff import Handoff
from holodrive.sources.source import Source, TimedScene
from tests.waiting import eventually


class Numbers(Source):
    """Its scenes are the numbers from 0, at the given times."""

    def __init__(self, times_s, live=False):
        super().__init__()
        self.times_s, self.live, self.read = times_s, live, 0

    def _play(self):
        for number, time_s in enumerate(self.times_s):
            if isinstance(time_s, Exception):
                raise time_s
            self.read += 1
            yield TimedScene(number, time_s, 0.05)


def at_60_hz(feed, refreshes):
    """As if decoding took no time."""
    for refresh in range(refreshes):
        now_s = refresh / 60 + 0.001
        eventually(lambda t=now_s: feed._exhausted or any(p.time_s > t for p in list(feed._ahead)))
        yield feed.advance(1 / 60 if refresh else 0, 1 / 60)


@pytest.mark.parametrize("fps", [24, 30, 60, 150, 480])
def test_any_frame_rate_keeps_its_speed(fps):
    with closing(Feed(Numbers([round(i / fps, 3) for i in range(fps)]))) as feed:
        dues = list(at_60_hz(feed, 31))
    assert [due.scene for due in dues] == [i * fps // 60 for i in range(31)]
    assert sum(due.dropped for due in dues) == max(0, fps // 2 - 30)


def test_uneven_timestamps_are_kept_and_the_last_picture_gets_its_time():
    with closing(Feed(Numbers([0, 0.05, 0.066]))) as feed:
        seen = [(due.scene, feed.ended) for due in at_60_hz(feed, 9)]
    assert [scene for scene, _ in seen] == [0, 0, 0, 1, 2, 2, 2, 2, 2]
    assert [ended for _, ended in seen] == [False] * 7 + [True] * 2


def test_a_file_is_read_only_a_little_ahead(monkeypatch):
    resting = threading.Event()

    class Watched(threading.Condition):
        def wait(self, timeout=None):
            if timeout is None and threading.current_thread().name == "holodrive source":
                resting.set()
            return super().wait(timeout)

    monkeypatch.setattr("holodrive.realtime.feed.threading.Condition", Watched)
    source = Numbers(range(1000))
    with closing(Feed(source)):
        eventually(lambda: resting.is_set() or source.read > 9)
        assert source.read == 9


def test_a_live_source_gives_its_newest_picture_and_holds_it_through_a_gap():
    captures = queue.Queue()
    for time_s in range(500, 550):
        captures.put(time_s)
    source = Numbers(iter(captures.get, None), live=True)
    with closing(Feed(source)) as feed:
        eventually(lambda: feed._ahead and feed._ahead[-1].scene == 49)
        assert feed.advance(0, 1 / 60) == (49, 48, 549)
        assert feed.advance(1, 1 / 60) == (49, 0, 549) and not feed.ended
        captures.put(560)
        assert feed.advance(0, 1 / 60, patience_s=120) == (50, 0, 560)
        captures.put(None)


def test_a_source_that_fails_is_reported_and_its_last_picture_held(caplog):
    with closing(Feed(Numbers([0, 0.01, HolodriveError("the disk is gone")]))) as feed:
        assert [due.scene for due in at_60_hz(feed, 9)][-1] == 1
    assert "the disk is gone" in caplog.text


def test_a_source_that_falls_behind_is_reported_once(caplog):
    decoded = queue.Queue()
    decoded.put(0)
    with closing(Feed(Numbers(iter(decoded.get, None)))) as feed:
        feed.advance(0.3, 1 / 60)
        assert not caplog.text
        assert [feed.advance(0.3, 1 / 60).scene for _ in range(3)] == [0, 0, 0]
        decoded.put(None)
    assert caplog.text.count("runs slow") == 1


def test_missed_refreshes_move_the_next_frame_on():
    handoff = Handoff()
    assert [handoff.reserve(), handoff.reserve()] == [1, 2]
    handoff.advance(1, used_frame=True)
    assert handoff.reserve() == 3
    handoff.advance(1, used_frame=False)
    handoff.advance(2, used_frame=True)
    assert handoff.reserve() == 6
    handoff.fail(ArithmeticError())
    with pytest.raises(ArithmeticError):
        handoff.take(math.ulp(0))
