"""The presenter against a simulated clock, monitor and generator: no real time passes."""

import math
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive.display.base import Display, DisplayFrame
from holodrive.display.monitors import Monitor
from holodrive.realtime.present.handoff import Cue, QueuedFrame
from holodrive.realtime.present.presenter import Presenter
from holodrive.realtime.present.stats import Timings

PERIOD_S = 0.02


class FakeClock:
    time_s = 100.0

    def now(self):
        return self.time_s

    def sleep(self, seconds):
        assert seconds >= 0
        self.time_s += seconds


class FakeMonitor(Display):
    """`synchronized(time)` says whether a swap waits for the refresh."""

    monitor = Monitor(1, "SLM", (8, 6), (0, 0), 1 / PERIOD_S)

    def __init__(self, clock, synchronized, plugged):
        self.clock, self.synchronized, self.plugged = clock, synchronized, plugged
        self.swaps = []

    def poll(self):
        return self.plugged(self.clock.time_s - 100)

    def load(self, display_frame):
        self.loaded = display_frame.frame.index

    def swap(self):
        self.clock.sleep(0.001)
        if self.synchronized(self.clock.time_s - 100):
            self.clock.time_s = math.ceil(self.clock.time_s / PERIOD_S) * PERIOD_S
        self.swaps.append((self.clock.time_s - 100, self.loaded))


class FakeHandoff:
    """Frame i takes `cost(i)` seconds, from when frame i - 1 is made and frame i - 2 shown."""

    def __init__(self, clock, cost, cue=lambda index: None):
        self.clock, self.cost, self.cue = clock, cost, cue
        self.room_s, self.made_s, self.index = [clock.now()] * 2, 0, 0

    def take(self, timeout_s):
        started_s, cost_s = max(self.made_s, self.room_s[self.index]), self.cost(self.index)
        wait_s = max(0, started_s + cost_s - self.clock.now())
        self.clock.sleep(min(wait_s, timeout_s))
        if wait_s > timeout_s:
            return None
        frame = SimpleNamespace(index=self.index, laser_powers=(0.5,))
        display_frame = DisplayFrame(frame, None, None)
        self.made_s, self.index = started_s + cost_s, self.index + 1
        return QueuedFrame(
            display_frame, 1 / PERIOD_S, 24, started_s, cost_s, cue=self.cue(frame.index)
        )

    def advance(self, refreshes, used_frame):
        self.room_s += [self.clock.now()] * used_frame


def simulate(cost=lambda i: 0.005, synchronized=lambda t: True, plugged=lambda t: True, paced=True):
    clock = FakeClock()
    monitor = FakeMonitor(clock, synchronized, plugged)
    presenter = Presenter(monitor, FakeHandoff(clock, cost), clock, paced)
    presenter.run(duration_s=4)
    return presenter.status(), monitor.swaps


either_pacing = pytest.mark.parametrize("synchronized", [lambda t: True, lambda t: False])


def test_swaps_that_follow_the_refresh_set_the_pace(caplog):
    status, _ = simulate()
    assert (status["pacing"], status["late"], caplog.text) == ("refresh", 0, "")
    assert status["frames"] == pytest.approx(201, abs=1)
    assert status["subframes_per_s"] == pytest.approx(1200, rel=0.01)
    assert status["latency_ms"]["max"] == pytest.approx(40, abs=0.1)


def test_swaps_that_do_not_wait_are_noticed_and_paced_by_the_clock(caplog):
    status, swaps = simulate(synchronized=lambda t: False)
    assert (status["pacing"], status["late"]) == ("clock", 0)
    assert "do not follow the refresh" in caplog.text
    times_s = [time_s for time_s, index in swaps if index > 0]
    assert times_s[-1] - times_s[0] == pytest.approx((len(times_s) - 1) * PERIOD_S)


def test_sync_that_is_lost_during_the_run_is_noticed():
    status, _ = simulate(synchronized=lambda t: t < 2)
    assert status["pacing"] == "clock" and status["frames"] < 210


@either_pacing
def test_one_slow_frame_borrows_time_from_its_neighbors(synchronized):
    status, _ = simulate(lambda i: 0.030 if i == 50 else 0.005, synchronized)
    assert status["late"] == 0


@either_pacing
def test_a_missing_frame_is_replaced_by_the_last_and_counted(synchronized):
    # Frame 50 has two refreshes and takes four and a half, so three repeat frame 49.
    status, swaps = simulate(lambda i: 0.090 if i == 50 else 0.005, synchronized)
    shown = [index for _, index in swaps]
    assert status["late"] == 3
    assert shown[shown.index(48) :][:7] == [48, 49, 49, 49, 49, 50, 51]


def test_time_unplugged_is_neither_late_nor_latency():
    status, swaps = simulate(plugged=lambda t: not 1 < t < 3)
    assert not [time_s for time_s, _ in swaps if 1.03 < time_s < 3]
    assert status["late"] == 0 and status["latency_ms"]["max"] < 60
    assert status["frames"] == pytest.approx(100, abs=5)


def test_unpaced_runs_as_fast_as_frames_come():
    status, _ = simulate(synchronized=lambda t: False, paced=False)
    assert status["frames_per_s"] == pytest.approx(200, rel=0.01) and status["late"] == 0


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.floats(0, 0.1), min_size=1, max_size=9), st.booleans())
def test_every_refresh_is_counted_once_and_no_frame_is_skipped(costs_s, synchronized):
    status, swaps = simulate(lambda i: costs_s[i % len(costs_s)], lambda t: synchronized)
    assert status["frames"] + status["late"] == pytest.approx(201, abs=1)
    shown = [index for _, index in swaps]
    assert shown == sorted(shown) and set(shown) == set(range(status["frames"]))


def test_percentiles_are_those_of_the_samples():
    timings = Timings()
    for milliseconds in range(1000, 0, -1):
        timings.add(milliseconds)
    assert timings.summary() == pytest.approx({"p50": 500, "p99": 990, "max": 1000}, rel=0.005)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 3), st.sets(st.integers(1, 40)), st.sets(st.integers(15, 90)))
def test_the_log_says_what_each_refresh_scanned_out(refreshes, slow_frames, slow_swaps):
    clock, log = FakeClock(), []

    def synchronized(_):
        clock.sleep(1.6 * PERIOD_S * (len(monitor.swaps) in slow_swaps))
        return True

    monitor = FakeMonitor(clock, synchronized, lambda t: True)
    sequence = SimpleNamespace(cancelled=False, log=log.append)
    cost = lambda index: 0.09 if index in slow_frames else 0.005  # noqa: E731
    handoff = FakeHandoff(clock, cost, lambda index: Cue(index, refreshes, sequence))
    Presenter(monitor, handoff, clock, True).run(duration_s=2)
    first = {index: round(time_s / PERIOD_S) for time_s, index in reversed(monitor.swaps)}
    assert [record.index for record in log] == sorted(first)
    for record in log[:-1]:
        assert record.refresh == first[record.index] - first[0]
        assert record.refreshes == first[record.index + 1] - first[record.index] >= refreshes
    assert slow_frames or slow_swaps or {record.refreshes for record in log[1:-1]} == {refreshes}
