"""Whatever a file holds, its reader gives a value or an InputError."""

import io
import random
from contextlib import suppress

import numpy as np
import pytest
import tifffile

from holodrive import InputError
from holodrive.devices.phase_table import load_phase_table
from holodrive.files.maps import read_map
from holodrive.optics.geometry import Lattice
from holodrive.session.settings import MapSettings
from holodrive.system.maps import beam_amplitude, wavefront_waves
from tests.files import samples
from tests.files.test_tables import FORMS, PUPIL, points

PIECES = [
    *'0123,,,;;\t\t  \n\n\n\n"#%.-e|_\x0c\xa0²٣',
    *("nan", "inf", "1e308", "-1e308", "1e-320", "#N/A", "x", "y", "Y/X", "level", "phase"),
    *("deg", "255", "1,000", "sep=", "(", ")", "9" * 500),
]
TABLES = [form(PUPIL[2:7, 3:8]) for form in FORMS.values()] + [
    "x,y,phase\n" + points(PUPIL),
    "level,phase_deg\n0,0\n128,170.5\n255,362\n",
    "0,0\n218,360\n",
]
VALUES = np.arange(20.0).reshape(4, 5)


def mutated(chance, data, pieces):
    for _ in range(chance.randint(1, 4)):
        place = chance.randint(0, len(data))
        data = data[:place] + chance.choice(pieces) + data[place + chance.choice((0, 1, 1, 1, 9)) :]
    return data[: chance.randint(0, 8 * len(data))]


@pytest.mark.filterwarnings("error")
def test_tables(tmp_path, rounds=400, seed=0):
    chance, path = random.Random(seed), tmp_path / "table.csv"
    for index in range(rounds):
        noise = "".join(chance.choices(PIECES, k=chance.randint(1, 30)))
        text = mutated(chance, chance.choice(TABLES), PIECES) if index % 2 else noise
        path.write_text(text, "utf-8")
        with suppress(InputError):
            assert np.isfinite(load_phase_table(path, 256, smooth=True)).all(), text
        with suppress(InputError):
            reader = chance.choice((wavefront_waves, beam_amplitude))
            values = reader(MapSettings(file=path), Lattice((8, 6), 10), 500)
            assert values.shape == (6, 8) and np.isfinite(values).all(), text


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


BINARY = {
    "npy": lambda: saved(np.save, VALUES),
    "npz": lambda: saved(np.savez, a=VALUES),
    "pfm": lambda: samples.pfm(VALUES),
    "exr": lambda: samples.exr({"depth": VALUES}),
    "heic": lambda: samples.heic([0, 80, 160, 240], (100, 90), samples.box(b"irot", b"\1")),
    "tiff": lambda: saved(tifffile.imwrite, np.uint16([VALUES] * 2), imagej=True),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", BINARY)
def test_binary_files(tmp_path, kind, rounds=80, seed=0):
    chance, path, data = random.Random(seed), tmp_path / "map", BINARY[kind]()
    path.write_bytes(data)
    assert read_map(path).values.size
    for _ in range(rounds):
        path.write_bytes(mutated(chance, data, [bytes([n]) for n in (0, 1, 2, 57, 127, 128, 255)]))
        try:
            values = read_map(path).values
        except InputError as error:
            assert str(path) in str(error) and "Error" not in str(error)
        else:
            assert values.ndim == 2 and values.size
