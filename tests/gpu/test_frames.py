"""What is particular to the GPU: batches, reused buffers, and work that is still queued."""

import gc
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from holodrive import HolodriveError
from holodrive.realtime.choose.tuning import time_frames
from holodrive.targets.scene import Picture
from tests.cuda.standin import machine
from tests.gpu.support import (
    COLOR,
    SIZE,
    assert_alike,
    engine,
    layers,
    limit_batches,
    made,
    noise,
    set_limit,
)

PLANE_BYTES = 8 * SIZE[0] * SIZE[1]


@st.composite
def setups(draw, sizes):
    width, height = draw(sizes)
    x, y = draw(st.integers(0, width - 6)), draw(st.integers(0, height - 6))
    window = [
        x,
        y,
        draw(st.integers(3, min(width - x, 12))),
        draw(st.integers(3, min(height - y, 9))),
    ]
    flags = {name: st.booleans() for name in ("flip_x", "flip_y")}
    image = {
        "window": st.just(window),
        "rotate": st.sampled_from([0, 90, 180, 270]),
        "fit": st.sampled_from(["contain", "cover", "stretch"]),
        "transfer": st.sampled_from(["srgb", "linear", "amplitude"]),
        "exposure": st.sampled_from(["maximum", "constant"]),
        "keystone": st.sampled_from([None, [[0.1, 0], [1, 0.2], [0.9, 1], [0, 0.9]]]),
    }
    profiles = st.sampled_from(["generic", "dlpc350", "plm-67", "forth-sxga"])
    return {
        "device": draw(
            st.fixed_dictionaries({"profile": profiles, "size": st.just([width, height]), **flags})
        ),
        "algorithm": {
            "name": draw(st.sampled_from(["sttm", "ospr", "hybrid"])),
            "subframes": draw(st.sampled_from([3, 9, 21, 24])),
            "seed": draw(st.integers(0, 2**64 - 1)),
        },
        "image": draw(st.fixed_dictionaries(image | flags)),
        "optics": {
            "wavelengths_nm": draw(st.sampled_from([[532], [638, 520, 450]])),
            "zernike": draw(st.sampled_from([{}, {5: 0.4}])),
        },
    }


@settings(
    derandomize=True,
    max_examples=60,
    deadline=None,
    phases=[Phase.generate],
)
@given(st.data(), st.sampled_from([np.uint8, np.uint16, np.float32]), st.sampled_from([(), (3,)]))
def check_any_setup(gpu, data, dtype, channels):
    any_size = st.tuples(st.integers(16, 70), st.integers(16, 50))
    patch = data.draw(setups(st.just(SIZE) if gpu == "opencl" else any_size))
    values = np.random.default_rng(1).random((13, 22, *channels))
    pixels = (values * (1 if dtype is np.float32 else np.iinfo(dtype).max)).astype(dtype)
    assert_alike(made(gpu, pixels, 5, **patch), made("numpy", pixels, 5, **patch))


def test_any_setup_gives_the_frame_of_the_reference(gpu):
    check_any_setup(gpu)


@pytest.mark.parametrize("planes", [1, 5, 7])
@pytest.mark.parametrize("scene", [Picture(noise()), layers(3)], ids=["flat", "layers"])
def test_the_size_of_a_batch_changes_nothing(gpu, monkeypatch, scene, planes):
    limit_batches(monkeypatch, planes * PLANE_BYTES)
    ospr = {"algorithm": {"name": "ospr", "subframes": 23}}
    assert_alike(made(gpu, scene, **ospr), made("numpy", scene, **ospr))


def test_the_most_layers_work(gpu):
    hybrid = {"algorithm": {"name": "hybrid", "sets": 2}}
    assert_alike(made(gpu, layers(32), **hybrid), made("numpy", layers(32), **hybrid))


@pytest.mark.parametrize("chunk_bytes", [50, 1000])
def test_a_large_picture_goes_up_in_parts(gpu, monkeypatch, chunk_bytes):
    set_limit(monkeypatch, "memory", "_CHUNK_BYTES", chunk_bytes)
    assert_alike(made(gpu, noise()), made("numpy", noise()))


def test_frames_that_are_held_keep_their_pixels_and_powers(gpu):
    """More are held than there are buffers, and none is read before the engine has closed."""
    scenes = [Picture(noise(n, (20 + n % 3, 30, 3)) // (1 + n)) for n in range(14)]
    scenes[4:7] = layers(2), Picture(np.zeros((5, 5), np.uint8)), layers(3)
    with engine(gpu, **COLOR) as maker:
        frames = [maker.set_target(s) or maker.frame(n) for n, s in enumerate(scenes)]
    for index, (frame, scene) in enumerate(zip(frames, scenes, strict=True)):
        assert_alike(frame, made("numpy", scene, index, **COLOR))


def test_a_picture_is_read_at_once_and_read_again_when_it_comes_again(gpu):
    scene = Picture(noise(1))
    with engine(gpu, **COLOR) as maker:
        maker.set_target(scene)
        scene.pixels[:] = noise(2)
        first = maker.frame(0)
        maker.set_target(scene)
        assert_alike(maker.frame(0), made("numpy", noise(2), **COLOR))
        assert_alike(first, made("numpy", noise(1), **COLOR))


def test_other_threads_read_frames_while_more_are_made(gpu):
    expected = [made("numpy", noise(index), index) for index in range(20)]
    with engine(gpu) as maker, ThreadPoolExecutor(3) as readers:
        checks = []
        for index, wanted in enumerate(expected):
            maker.set_target(noise(index))
            frame = maker.frame(index)
            checks += [readers.submit(assert_alike, frame, wanted) for _ in range(2)]
        for check in checks:
            check.result()


def test_a_frame_pickles(gpu):
    with engine(gpu) as maker:
        maker.set_target(noise())
        assert_alike(pickle.loads(pickle.dumps(maker.frame(3))), made("numpy", noise(), 3))


@pytest.mark.parametrize(
    ("patch", "transforms"),
    [({}, 1), ({"algorithm": {"name": "ospr"}, "image": {"exposure": "constant"}}, 1), (COLOR, 3)],
    ids=["sttm", "ospr", "color"],
)
def test_the_steady_state_only_uploads_a_picture_and_launches(tally, patch, transforms):
    with engine(**patch) as maker:
        held = []
        for index in range(12):
            if index == 6:
                tally.clear()
            maker.set_target(noise(index))
            held = [*held[-1:], maker.frame(index)]
            machine.catch_up()
        assert tally["allocations"] == tally["stream waits"] == tally["event waits"] == 0
        assert tally["bytes up"] == 6 * noise().nbytes
        assert tally["bytes down"] == 6 * 4 * transforms, "only each color's power comes back"
        assert tally["randomize"] == tally["fft"] == tally["quantize"] == 6 * transforms


@pytest.mark.parametrize("algorithm", [{"sets": 3, "carry": True}, {"subframes": 4}], ids=str)
def test_feedback_keeps_its_residual_and_levels_on_the_gpu(tally, algorithm):
    with engine(algorithm={"name": "adaptive", **algorithm}) as maker:
        for index in range(8):
            if index == 6:
                tally.clear()
            maker.set_target(noise(index))
            maker.frame(index)
            machine.catch_up()
        assert tally["settle_residual"] == 2 * 3 and tally["allocations"] == 0
        assert (tally["bytes up"], tally["bytes down"]) == (2 * noise().nbytes, 2 * 4)


def test_a_frame_is_returned_before_the_gpu_has_started_on_it(tally):
    with engine() as maker:
        maker.set_target(noise())
        maker.frame(0).rgb  # noqa: B018
        tally.clear()
        maker.set_target(noise(1))
        frame = maker.frame(1)
        assert tally["operations run"] == 0
        assert_alike(frame, made("numpy", noise(1), 1))


def test_memory_stays_within_the_budget_and_is_given_back(fake, monkeypatch):
    limit_batches(monkeypatch, 2 * PLANE_BYTES)
    engine().close()
    gc.collect()
    before = machine.used_bytes()
    with engine(algorithm={"name": "ospr"}) as maker:
        maker.set_target(noise())
        frames = [maker.frame(index) for index in range(30)]
        machine.catch_up()
        # Two planes, cuFFT's two, eight frames of half a plane each, and small change.
        assert machine.used_bytes() - before < 10 * PLANE_BYTES + 100_000
    assert machine.used_bytes() == before
    assert len({frame.rgb.tobytes() for frame in frames}) == 30


def test_running_out_of_memory_names_a_remedy_and_spoils_nothing(fake, monkeypatch):
    with engine() as maker:
        maker.set_target(noise())
        gc.collect()
        with monkeypatch.context() as scarce:
            scarce.setattr(machine.Allocation, "limit_bytes", machine.used_bytes() + 100_000)
            with pytest.raises(HolodriveError, match=r"(?s)out of memory.*smaller SLM"):
                maker.set_target(noise(1, (500, 500)))
        assert_alike(maker.frame(0), made("numpy", noise()))
        maker.set_target(noise(2))
        assert_alike(maker.frame(0), made("numpy", noise(2)))


def test_the_stopwatch_waits_and_its_stages_add_up_to_the_gpus_time(tally):
    with engine(**COLOR) as maker:
        maker.set_target(noise())
        machine.catch_up()
        tally.clear()
        stopwatch = maker._pipeline.backend.stopwatch
        stopwatch.start()
        maker.frame(0)
        seconds = stopwatch.stop()
        assert tally["operations run"] == 12
    assert seconds == pytest.approx(
        {"random phase": 0.006, "transform": 0.003, "rotate, quantize": 0.003}
    )


def test_real_time_tuning_times_the_gpu_and_not_just_the_launches(tally):
    with engine() as maker:
        tally.clear()
        time_frames(maker, Picture(noise()), moving=False)
        finished = tally["operations run"]
        machine.catch_up()
        assert tally["operations run"] == finished > 0
        assert tally["bytes down"] == 4, "waiting downloads no frame"


def test_an_uneven_curve_of_256_levels_is_followed_closely(gpu, tmp_path):
    np.save(tmp_path / "curve.npy", 2 * np.pi * (np.arange(256) / 256) ** 1.3)
    device = {"profile": "hamamatsu-x15213", "size": SIZE, "phase_table": tmp_path / "curve.npy"}
    ours, reference = (
        np.array([made(name, noise(), index, device=device).rgb for index in range(4)])
        for name in (gpu, "numpy")
    )
    assert np.unpackbits(ours ^ reference).mean() < 0.0005
