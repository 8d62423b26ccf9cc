"""Launches only queue. The host must neither run far ahead of the device, nor outgrow it."""

import gc
from contextlib import closing

import pytest

from holodrive import Session
from holodrive.pipeline import Pipeline
from holodrive.realtime.choose import tuning
from holodrive.realtime.choose.runner import Runner
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Picture
from tests.cuda.standin import machine
from tests.gpu.support import SIZE, engine, noise


def happened(event):
    if isinstance(event, machine.Event):
        return event._mark.time_ms is not None
    return event.done if hasattr(event, "done") else event.command_execution_status == 0


def test_progress_is_at_most_two_steps_ahead_of_the_device(gpu):
    def progress(share):
        marks.append(pipeline.backend._gpu.runtime.mark())
        ahead.append(sum(not happened(mark) for mark in marks[:-1]))

    marks, ahead = [], []
    patch = {"backend": gpu, "device": {"size": SIZE}, "algorithm": {"name": "joint", "steps": 12}}
    with Pipeline(OpticalSystem.of(Session().patched(patch)), progress=progress) as pipeline:
        pipeline.set_target(noise())
        pipeline.frame(0)
    # A mark that has not happened heads one step, and the step before it may be unfinished too.
    assert len(ahead) > 12 and max(ahead) <= 1
    if isinstance(marks[0], machine.Event):
        assert ahead[-2] == 1, "the device is never left with nothing to do"


def test_frames_that_nobody_reads_do_not_pile_up(tally):
    with engine() as maker:
        maker.set_target(noise())
        tally.clear()
        for index in range(20):
            maker.frame(index)
        done = tally["operations run"]
        machine.catch_up()
        assert tally["operations run"] - done <= 2 * tally["operations run"] / 20


@pytest.mark.parametrize(("planes", "expected"), [(200, "joint"), (30, "adaptive")])
def test_auto_takes_the_next_method_down_when_joint_runs_out_of_memory(
    fake, monkeypatch, planes, expected
):
    def time_frames(pipeline, scene, *_):
        """Every method is quick, if it runs at all."""
        real(pipeline, scene, True)
        return 0.001

    real = tuning.time_frames
    monkeypatch.setattr(tuning, "time_frames", time_frames)
    engine().close()
    gc.collect()
    size = 128, 96
    room = machine.used_bytes() + planes * 8 * size[0] * size[1]
    monkeypatch.setattr(machine.Allocation, "limit_bytes", room)
    patch = {"backend": "cuda", "algorithm": "auto", "device": {"size": size}}
    runner = Runner(OpticalSystem.of(Session().patched(patch)), 60, None, lambda: False)
    with closing(runner):
        runner.aim(Picture(noise()), moving=True)
        assert runner.frame(0).rgb.any()
        assert runner.pipeline.plan.algorithm.name == expected
