"""The opencl back end at work, on whatever device there is."""

import json
from collections import Counter

import numpy as np
import pytest

from holodrive import HolodriveError
from tests.display.conftest import screen  # noqa: F401
from tests.gpu.support import COLOR, SIZE, assert_alike, engine, made, noise
from tests.realtime.support import Command

ALGORITHMS = {
    "sttm": {},
    "ospr": {},
    "hybrid": {},
    "adaptive": {"subframes": 6},
    "joint": {"steps": 2},
    "optimize": {"effort": 0.05, "subframes": 3},
}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_only_the_picture_goes_up_and_the_frame_comes_down(device, monkeypatch, name):
    from holodrive.backends.opencl.runtime import OpenclRuntime

    def count(method):
        def counted(runtime, first, *rest):
            moved[method] += getattr(first, "nbytes", first)
            return real(runtime, first, *rest)

        real = getattr(OpenclRuntime, method)
        monkeypatch.setattr(OpenclRuntime, method, counted)

    moved = Counter()
    for method in "send", "receive", "allocate":
        count(method)
    with engine("opencl", **COLOR, algorithm={"name": name, **ALGORITHMS[name]}) as maker:
        for index in range(3):
            moved.clear()
            maker.set_target(noise(index))
            rgb = maker.frame(index).rgb
    assert (moved["send"], moved["allocate"]) == (noise().nbytes, 0)
    assert 0 < moved["receive"] - rgb.nbytes <= 3 * 12, "three numbers at most for each laser"


def test_more_memory_than_the_device_has_names_a_remedy_and_spoils_nothing(device):
    with engine("opencl") as maker:
        maker.set_target(noise())
        with pytest.raises(MemoryError, match=r"(?s)out of memory.*smaller SLM") as caught:
            maker._pipeline.backend._gpu.runtime.allocate(2 * device.memory_bytes)
        assert isinstance(caught.value, HolodriveError)
        assert_alike(maker.frame(0), made("numpy", noise()))


@pytest.mark.display
def test_a_projection_is_read_back_bit_for_bit(device, screen, tmp_path):  # noqa: F811
    patch = {"algorithm": {"name": "hybrid", "reseed": False}, "output": {"position": [0, 0]}}
    with engine("opencl", source="pattern:grid", **patch) as maker:
        (tmp_path / "lab.yaml").write_text(maker.session.to_yaml())
        expected = maker.frame(0)
    arguments = "project", "lab.yaml", "--monitor", 0, "--stats", "stats.json"
    with Command(tmp_path, *arguments, display=screen.display) as project:
        project.until(lambda: np.array_equal(screen.pixels()[: SIZE[1], : SIZE[0]], expected.rgb))
        project.says("Swaps do not follow")
        screen.press_escape()
        assert project.finish() == 0, project.output
    assert json.loads((tmp_path / "stats.json").read_text())["backend"] == "opencl"
    assert "host memory" not in project.output, "that warning is for CUDA"
