"""Measured phase tables, as people save them."""

import numpy as np
import pytest

from holodrive import InputError
from holodrive.devices.phase_table import load_phase_table

LEVELS = np.arange(256)
PHASES = 6.5 * (LEVELS / 255) ** 1.2


def rows(form, scale=1.0, first=0, levels=LEVELS):
    return "".join(form.format(n=n + first, p=PHASES[n] * scale) + "\n" for n in levels)


def commas(text):
    return text.replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def save_and_load(text, levels=256, smooth=True, encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding)
        return load_phase_table(tmp_path / "table.csv", levels, smooth)

    return save_and_load


TABLES = {
    "one column": rows("{p:.5f}"),
    "numpy savetxt": "# level phase\n" + rows("{n:.6e} {p:.6e}"),
    "one row": rows("{p:.5f}").replace("\n", ","),
    "two columns": "Grey level,Phase\n" + rows("{n},{p:.5f}"),
    "aligned columns": rows("{n:4}   {p:9.5f}"),
    "comma and space": rows("{n}, {p:.5f}"),
    "titles above": "633 nm panel, unit 2\n\nlevel\tphase [rad]\n" + rows("{n}\t{p:.5f}") + "\t\n",
    "semicolons": "Graustufe;Phase (°)\n" + commas(rows("{n};{p:.3f};", 180 / np.pi)),
    "decimal commas alone": commas(rows("{p:.5f}")),
    "decimal commas in degrees": "deg\n" + commas(rows("{p:.3f}", 180 / np.pi)),
    "quoted decimal commas": '"level","rad"\n' + commas(rows('"{n}"|"{p:.5f}"')).replace("|", ","),
    "waves": "phase_waves\n" + rows("{p:.6f}", 0.5 / np.pi),
    "multiples of pi": "level,Phase (π rad)\n" + rows("{n},{p:.6f}", 1 / np.pi),
    "multiples of two pi": "level,phase/2pi\n" + rows("{n},{p:.6f}", 0.5 / np.pi),
    "a range is no unit": "level,phase in rad (0 to 2π)\n" + rows("{n},{p:.5f}"),
    "a wavelength is no unit": "level,phase at λ = 633 nm\n" + rows("{n},{p:.5f}"),
    "phase first": "degrees,level\n" + rows("{p:.3f},{n}", 180 / np.pi),
    "more columns": "Power,Gray,Note,Phase (rad)\n" + rows("0.5,{n},,{p:.5f}"),
    "titles with spaces": "grey level phase (deg)\n" + rows("{n} {p:.3f}", 180 / np.pi),
    "a rule below the titles": "level,deg\n---,---\n" + rows("{n},{p:.3f}", 180 / np.pi),
    "counted from one": rows("{n},{p:.5f}", first=1),
    "falling levels": rows("{n},{p:.5f}", levels=LEVELS[::-1]),
}


@pytest.mark.parametrize("name", TABLES)
def test_forms_of_one_table(load, name):
    assert load(TABLES[name], encoding="utf-16") == pytest.approx(PHASES, abs=1e-4)


def test_whole_degrees_are_not_decimal_commas(load):
    table = "level,deg\n" + rows("{n},{p:.0f}", 180 / np.pi)
    assert load(table) == pytest.approx(PHASES, abs=np.radians(0.5))


@pytest.mark.parametrize("array", [PHASES, PHASES[None], np.column_stack([LEVELS, PHASES])])
def test_arrays(tmp_path, array):
    np.save(tmp_path / "table.npy", array)
    assert np.array_equal(load_phase_table(tmp_path / "table.npy", 256, True), PHASES)


@pytest.mark.parametrize("content", [b"", b"\1\2\3", b"\x93NUMPY\x01\x00"])
def test_damaged_arrays(tmp_path, content):
    (tmp_path / "table.npy").write_bytes(content)
    with pytest.raises(InputError, match=r"table\.npy is (empty|a binary file|truncated)"):
        load_phase_table(tmp_path / "table.npy", 256, True)


def test_sparse_wrapped_measurements_are_interpolated(load):
    table = "".join(f"{n},{n * 0.03 % (2 * np.pi)}\n" for n in range(0, 256, 16))
    assert load(table) == pytest.approx(LEVELS * 0.03)


@pytest.mark.parametrize("titles", ["", "level,phase_deg\n"])
def test_a_table_may_end_at_a_whole_wave(load, titles):
    phases = load(f"{titles}0,0\n218,360\n")
    assert phases[:219] == pytest.approx(np.linspace(0, 2 * np.pi, 219))
    assert (phases[219:] > 2 * np.pi).all()


def test_noise_at_the_end_does_not_lead_back_into_the_first_wave(load):
    assert (load("level,deg\n0,0\n100,180\n199,362\n200,361")[200:] > 2 * np.pi).all()


def test_a_short_stroke_gets_a_warning(load, caplog):
    load("level,waves\n0,0\n255,0.5")
    assert "span only 0.50 waves" in caplog.text


BAD_TABLES = {
    "does not look like radians.*phase_deg": rows("{p:.3f}", 180 / np.pi),
    "span 1.03.*phase_waves": rows("{p:.5f}", 0.5 / np.pi),
    "255 phases for 256 levels": rows("{p:.5f}", levels=LEVELS[1:]),
    "only levels 0 to 127": rows("{n},{p:.5f}", 2, levels=LEVELS[:128]),
    "from 0 to 255, each once": rows("{n},{p:.5f}", first=100),
    "Line 3 holds 'NaN'": "level,rad\n0,0\n100,NaN\n255,6",
    "Line 2 has 1 values": "0;0\n100;\n255;6",
    "3 columns": rows("{n},{p:.5f},{p:.5f}"),
    "one column holds the levels": "level,degrees\n" + rows("{n},"),
    "'Intensity' holds no phases": "level,Intensity\n" + rows("{n},{p:.5f}"),
    "same phase": "0.0\n" * 256,
    "no rows of numbers": "level,phase\n",
}


@pytest.mark.parametrize("words", BAD_TABLES)
def test_bad_tables(load, words):
    with pytest.raises(InputError, match=f"table.csv: .*{words}"):
        load(BAD_TABLES[words])


def test_uneven_levels_are_never_interpolated(load):
    with pytest.raises(InputError, match="Only 2 of the 16 levels"):
        load("0,0.0\n15,5.9", levels=16, smooth=False)
