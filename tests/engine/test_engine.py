import gc
import logging
import subprocess
import sys
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import holodrive
from holodrive import Engine, HolodriveError, InputError, Session
from holodrive.backends.randomness import phase_key, random_phasors, random_words
from holodrive.optics.geometry import Window
from tests.physics import agreement, make, photo

PIXELS = np.uint8(photo(30, 20) * 255)


def test_the_public_surface():
    """Whatever is listed here has to keep working in every later release."""
    public = {
        name: {member for member in vars(getattr(holodrive, name)) if member[0] != "_"}
        for name in ("Engine", "Frame")
    }
    assert public == {
        "Engine": {"session", "backend", "set_target", "frame", "field_frames", "close"},
        "Frame": {"rgb", "subframes", "phases", "gain", "save", "laser_power", "laser_powers"},
    }
    assert set(holodrive.__all__) == {
        "Calibration",
        "Faults",
        "FrameRecord",
        "Hologram",
        "Layers",
        "SimulatedBench",
        "Spots",
        "balance_spots",
        "calibrate",
        "simulate",
        *public,
        "Projector",
        "Session",
        "HolodriveError",
        "InputError",
    }


def test_importing_loads_nothing_heavy():
    code = "import sys; from holodrive import Engine, Projector, Session; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"cupy", "glfw", "OpenGL", "av", "fastapi", "uvicorn", "numba"} & set(loaded)


def test_every_kind_of_target_gives_the_same_frame(tmp_path):
    Image.fromarray(PIXELS).save(tmp_path / "a.png")
    expected = make(PIXELS, size=(64, 48))
    kinds = [tmp_path / "a.png", str(tmp_path / "a.png"), Image.fromarray(PIXELS), PIXELS / 255]
    kinds += [
        PIXELS.astype(int),
        np.uint16(PIXELS) * 257,
        np.dstack([PIXELS] * 3),
        np.asfortranarray(PIXELS),
    ]
    for target in kinds:
        assert agreement(make(target, size=(64, 48)), expected) > 0.9999


def test_a_session_brings_its_source():
    session = Session().patched({"source": "pattern:grid", "image": {"fit": "stretch"}})
    frame = Engine(session, size=(64, 48), backend="cpu").frame(0)
    assert agreement(frame, make("pattern:grid", size=(64, 48))) == 1


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"size": (64, 48), "window": (40, 0, 25, 10)}, "outside the 64×48"),
        ({"size": (8193, 8)}, "8,?192"),
        ({"algorithm": "hybird"}, "hybrid"),
        ({"algorithm": "hybrid", "subframes": 3, "sets": 4}, "at most 3"),
        ({"subframes": 25}, "24"),
        ({"device": "hamamatsu-x15213", "subframes": 2}, "shows 1"),
    ],
)
def test_bad_settings_name_their_cause(keywords, cause):
    with pytest.raises(InputError, match=cause):
        Engine(**keywords, backend="numpy")


def test_a_fault_in_a_file_is_located(tmp_path):
    (tmp_path / "lab.yaml").write_text(
        "device: {size: [64, 48]}\nimage:\n  window: [0, 0, 65, 9]\n"
    )
    with pytest.raises(InputError, match=r"lab\.yaml.*3.*image\.window"):
        Engine(Session.load(tmp_path / "lab.yaml"))


def test_misuse_is_explained():
    engine = Engine(size=(16, 8), backend="numpy")
    with pytest.raises(InputError, match="set_target"):
        engine.frame(0)
    with pytest.raises(InputError, match="NaN"):
        engine.set_target(np.full((2, 2), np.nan))
    engine.close()
    with pytest.raises(HolodriveError, match="closed"):
        engine.set_target(PIXELS)


@pytest.mark.parametrize(
    ("window", "warned"),
    [((8, 2, 48, 22), False), ((8, 2, 48, 23), True), ((2, 2, 29, 44), False), ("full", False)],
)
def test_only_a_window_over_its_twin_is_warned_of(caplog, window, warned):
    with caplog.at_level(logging.WARNING):
        Engine(size=(64, 48), window=window, backend="numpy")
    assert ("twin" in caplog.text) == warned


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.tuples(st.integers(4, 70), st.integers(4, 70)),
    st.integers(1, 24),
    st.sampled_from(["ospr", "sttm", "hybrid"]),
    st.integers(0, 2**64 - 1),
)
def test_the_tuned_path_agrees_with_the_reference_anywhere(size, subframes, name, seed):
    algorithm = {"name": name, "subframes": subframes, "seed": seed}
    frames = [make(PIXELS, backend, size=size, algorithm=algorithm) for backend in ("cpu", "numpy")]
    assert agreement(*frames) >= 0.999


def test_random_phases_are_uniform_and_unrelated():
    region = Window(0, 0, 256, 200)
    keys = [
        phase_key(*k)
        for k in [(0, 0, 0, 0), (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)]
    ]
    first, *others = (random_phasors(key, region) for key in keys)
    # Over all shifts, the largest of 51,200 correlations of true noise is about 0.015.
    for other in [first.conj(), *others]:
        assert (
            abs(np.fft.ifft2(np.fft.fft2(first) * np.fft.fft2(other).conj())).max()
            < 0.02 * first.size
        )
    spectrum = abs(np.fft.fft2(first, norm="ortho")) ** 2
    assert spectrum.std() == pytest.approx(1, abs=0.03)
    counts = np.bincount((random_words(keys[0], region) >> 27).ravel())
    assert abs(counts - 1600).max() < 4 * 40


@pytest.mark.parametrize("closed", [True, False])
def test_an_old_engines_wavefront_is_freed_without_the_collector(closed):
    engine = Engine(
        Session().patched({"optics": {"zernike": {4: 1}}}), size=(32, 24), backend="cpu"
    )
    engine.set_target(PIXELS)
    engine.frame(0)
    phasors = weakref.ref(engine._pipeline.system.channels[0].wavefront(None).phasors)
    gc.disable()
    try:
        if closed:
            engine.close()
        else:
            del engine
        assert phasors() is None
    finally:
        gc.enable()
