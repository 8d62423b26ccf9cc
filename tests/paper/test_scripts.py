"""The scripts in bench/ still run, and the peers do the same job as the engine."""

import pkgutil
import sys
from importlib import import_module

import numpy as np
import pytest
from PIL import Image

import bench
from bench import peers
from bench.paper import __main__ as paper
from bench.paper.experiment import Setup
from bench.script import run_script
from holodrive import Session
from holodrive.system.optical_system import OpticalSystem


def run(monkeypatch, main, *arguments):
    monkeypatch.setattr(sys, "argv", ["script", *map(str, arguments)])
    run_script(main)


def test_one_command_prints_the_papers_tables_and_draws_its_figures(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(
        paper, "_setup", lambda options, _: Setup(options.picture, (48, 32), "numpy")
    )
    run(monkeypatch, paper.main, "-o", tmp_path / "new", "--runs", 1, "--seconds", 0.001)
    assert capsys.readouterr().out.count("| hybrid 3×4 |") == 3
    figures = sorted((tmp_path / "new").iterdir())
    assert [path.stem.removeprefix("paper-") for path in figures] == [
        "errors",
        "fields-1024",
        "fields-256",
        "laws",
    ]


def test_a_black_picture_is_refused_before_anything_is_written(tmp_path, monkeypatch, capsys):
    Image.new("L", (8, 8)).save(tmp_path / "black.png")
    with pytest.raises(SystemExit, match="2"):
        run(monkeypatch, paper.main, tmp_path / "black.png", "-o", tmp_path / "new")
    assert "is black" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("name", ["ospr", "sttm", "hybrid"])
def test_plain_numpy_packs_24_different_holograms_of_the_target(name):
    session = Session().patched(
        {
            "source": "pattern:testcard",
            "algorithm": name,
            "device": {"size": [96, 64]},
            "image": {"window": [8, 4, 40, 20]},
        }
    )
    rgb = peers.plain_numpy(OpticalSystem.of(session))(0)
    bits = np.unpackbits(rgb, axis=2, bitorder="little").transpose(2, 0, 1)
    assert len({plane.tobytes() for plane in bits}) == 24
    light = np.fft.fftshift(np.abs(np.fft.fft2(1 - 2.0 * bits)) ** 2, axes=(1, 2))
    # A binary hologram puts 1/π of its light into the picture, and noise comes on top.
    assert (light[:, 4:24, 8:48].sum(axis=(1, 2)) / light.sum(axis=(1, 2)) > 0.3).all()


def test_every_benchmark_script_imports():
    names = [module.name for module in pkgutil.iter_modules(bench.__path__, "bench.")]
    assert "bench.quality" in names
    for name in names:
        assert import_module(name).__doc__, name
