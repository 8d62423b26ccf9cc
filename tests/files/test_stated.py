"""What a file states of its values is honored, or the user is told. Hints for display are not."""

import json
import struct
import tracemalloc

import numpy as np
import OpenEXR
import pytest
import scipy
import tifffile
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from holodrive import InputError
from holodrive.files.maps import read_map
from holodrive.files.units import stated_unit, stated_wavelength_nm
from holodrive.session.settings import MapSettings
from holodrive.system.maps import beam_amplitude
from tests.files.samples import csv, mat5, pfm
from tests.files.test_maps import LEVELS, SLM, WAVES, save_npy, save_npz, wavefront
from tests.sources.media import write_png

h5py = pytest.importorskip("h5py")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "map"


NOTES = {
    "Unit  ,  µm,,,": "um",
    "Value units: m": "m",
    '"Units";"Microns"': "um",
    "Wavefront error in nanometres": "nm",
    "OPD [mm]": "mm",
    "opd_nm": "nm",
    "Phase / rad": "radians",
    "phase in rad (0 to 2π)": "radians",
    "Phase in units of π": "pi",
    "Phase at wavelength 633 nm (deg)": "degrees",
    "W(x, y) in λ": "waves",
    "x, y in mm; z in nm": "nm",
    "Height (µm) against x (mm)": "um",
    "ZUnit=nm": "nm",
    "(waves)": "waves",
    "µm": "um",
    "Peak to valley = 2.0100 waves, RMS = 0.3 waves.": "waves",
    "Units: fringes": "fringes",
    "PV [µm], 1.06": None,
    "y / x [mm], -2.3, -2.1": None,
    "XY unit: mm": None,
    "Pixel size (µm): 8": None,
    "Lenslet pitch in µm": None,
    "Wavelength [nm], 633": None,
    "0.5500 µm at 0.00, 0.00 (deg)": None,
    "Taken 3 m from the source, at 21 °C": None,
    "Wavefront RoC [mm], 1200": None,
    "Plane wave, run_m.zmx": None,
    "Scale: 0.15 mm/pixel": None,
    "unit: Gray Value": None,
    "Panel unit 2": None,
    "W(x,y) [um]": "um",
    "Optical path length (nm)": "nm",
    "phase angle (deg)": "degrees",
    "Height of each pixel in nm": "nm",
    "Wavefront, tilt removed, in waves": "waves",
    "OPD 64x48 [nm]": "nm",
    "phaseWaves": "waves",
    "BUNIT = 'nm'": "nm",
    "OPD (1e-6 m)": "um",
    "OPD [10⁻⁹ m]": "nm",
    "Value units: pm": "pm",
    "units: milliwaves": "milliwaves",
    "depth (0.1 mm)": "0.1 mm",
    "phase [λ/10]": "λ/10",
    "OPD ($\\mu$m)": "um",
    "OPD (Âµm)": "um",
    "Unit: \ufffdm": "um",
    "単位：nm": "nm",
    "Size of the map in mm": None,
    "Sampled in mm": None,
    "phase(m,n)": None,
    "Phase of MM fiber, Monday PM": None,
    "Wavefront of spherical waves": None,
    "Data from the power meter": None,
    "Phase with many degrees of freedom": None,
    "Phase wrapped to 2pi": None,
    "Phase, unwrapped (2pi jumps removed)": None,
    "RoC [mm], Inf": None,
    "Beam waist (mm): 1.2 x 1.3": None,
    "Gain [dB]: auto": None,
    "Unit: SLM-200": None,
}


@pytest.mark.parametrize("note", NOTES)
def test_a_note_states_the_unit_of_the_values_and_not_of_anything_else(note):
    stated = stated_unit([note], span=2)
    assert (stated and stated.unit) == NOTES[note]


@pytest.mark.parametrize(
    "note",
    ["Wavelength [nm] , 632.8", "wavelength_m: 6.328e-07", "0.6328 µm at 0 mm", "λ = 632,8 nm"],
)
def test_wavelengths(note):
    assert stated_wavelength_nm([note]) == pytest.approx(632.8)


def png(path, values, **words):
    info = PngInfo()
    for key, text in words.items():
        info.add_text(key, text) if isinstance(text, str) else info.add(key.encode(), text)
    Image.fromarray(values).save(path, "PNG", pnginfo=info)


def hdf5(path, values, root=None, **attributes):
    with h5py.File(path, "w") as file:
        file["w"] = values
        file["w"].attrs.update(attributes)
        file.attrs.update(root or {})


def exr(path, *parts):
    with path.open("wb") as file:
        OpenEXR.File([OpenEXR.Part(header, channels) for header, channels in parts]).write(file)


def imagej(path, values, words, **options):
    tifffile.imwrite(path, values, description=f"ImageJ=1.54f\n{words}", metadata=None, **options)


MICRONS, COUNTS = WAVES / 2, np.rint(WAVES * 5000 + 1000).astype(np.uint16)
GDAL = (
    '<GDALMetadata><Item name="SCALE" sample="0" role="scale">0.0001</Item><Item name="OFFSET" '
    'sample="0" role="offset">-0.1</Item><Item name="UNITTYPE" sample="0" role="unittype">um</Item>'
    "</GDALMetadata>"
)
PCAL = b"w\0" + struct.pack(">2i2B", 0, 65535, 0, 2) + b"um\0-0.1\x006.5535"
STATING = {
    "comment": lambda p: p.write_text("# OPD in mm\n" + csv(MICRONS / 1000)),
    "closing remark": lambda p: p.write_text(csv(MICRONS) + "All values in microns\n"),
    "text scale": lambda p: p.write_text(
        "Unit;nm\nZ scale;0,1\nZ offset;-100\n" + csv(COUNTS, ";")
    ),
    "other light": lambda p: p.write_text(
        "Wavelength: 1000 nm\nUnit: waves\n" + csv(MICRONS % 0.9999999)
    ),
    "array's name": lambda p: save_npz(p, {"opd_um": MICRONS}),
    "npz variable": lambda p: save_npz(p, {"w": MICRONS, "unit": "µm"}),
    "mat field": lambda p: scipy.io.savemat(
        p, {"s": {"w": MICRONS, "units": "um"}}, appendmat=False, do_compression=True
    ),
    "hdf5": lambda p: hdf5(p, MICRONS * 1000, Unit=np.array([b"NanoMeters"])),
    "hdf5 root": lambda p: hdf5(p, WAVES, {"units": "waves"}),
    "netCDF": lambda p: hdf5(p, COUNTS, units="um", scale_factor=1e-4, add_offset=-0.1),
    "png text": lambda p: png(p, COUNTS, unit="um", scale="1e-4", offset="-0.1"),
    "png pCAL": lambda p: write_png(p, COUNTS[..., None], 16, 0, pCAL=PCAL),
    "tiff json": lambda p: tifffile.imwrite(p, MICRONS, description=json.dumps({"unit": "um"})),
    "tiff words": lambda p: tifffile.imwrite(p, WAVES, description="Phase (waves)", metadata=None),
    "imagej": lambda p: imagej(p, COUNTS, "unit=mm\ncf=0\nc0=-0.1\nc1=0.0001\nvunit=\\u00B5m"),
    "imagej square": lambda p: imagej(
        p,
        np.uint16(np.rint(6e3 * (WAVES + 1) ** 0.5)),
        "cf=1\nc0=-1\nc1=0\nc2=2.777778e-8\nvunit=waves",
    ),
    "gdal": lambda p: tifffile.imwrite(p, COUNTS, extratags=[(42112, "s", 0, GDAL)]),
    "exr": lambda p: exr(p, ({"units": "um"}, {"Y": np.float32(MICRONS)})),
    "pgm": lambda p: p.write_bytes(
        b"P5\n# unit: nm\n64 48\n4095\n" + np.rint(MICRONS * 1000 + 500).astype(">u2").tobytes()
    ),
}


@pytest.mark.parametrize("form", STATING)
def test_a_stated_unit_scale_and_offset_are_honored(path, form, caplog):
    STATING[form](path)
    assert np.ptp(wavefront(path) - WAVES) < 3e-3
    assert not caplog.records


def test_the_sessions_unit_overrules_the_files_and_says_so(path, caplog):
    path.write_text("Unit: fringes\n" + csv(WAVES))
    with pytest.raises(InputError, match=r"states the unit 'fringes'.*Set `unit`"):
        wavefront(path)
    assert np.ptp(wavefront(path, unit="waves") - WAVES) < 1e-4
    path.write_text("Unit: nm\n" + csv(MICRONS))
    assert np.ptp(wavefront(path, unit="µm") - WAVES) < 1e-4
    assert "states nm, but" in caplog.text


TOLD = {
    "states 'Scale: 0.001'": lambda p: p.write_text("Scale: 0.001\nOffset: 0\n" + csv(WAVES)),
    "states two units": lambda p: p.write_text("Units: nm\nUnits: waves\n" + csv(WAVES)),
    "wavelength 633 nm": lambda p: p.write_text("Wavelength,633\n" + csv(WAVES)),
    "scale of 0.5": lambda p: p.write_bytes(pfm(WAVES).replace(b"-1.0", b"-0.5")),
    "curved calibration": lambda p: imagej(p, np.float32(WAVES), "cf=4\nc0=1\nc1=2"),
    "HDR curve": lambda p: png(p, np.uint8(LEVELS // 4), cICP=bytes([9, 16, 0, 1])),
    "corrects nothing": lambda p: save_npy(p, WAVES * 5e-7),
    "holds -9999, far from": lambda p: save_npy(p, np.where(WAVES > 1, -9999, WAVES)),
}


@pytest.mark.parametrize("words", TOLD)
def test_what_cannot_be_honored_or_meant_is_told(path, words, caplog):
    TOLD[words](path)
    wavefront(path)
    assert [words in message for message in caplog.messages] == [True]


def test_marks_for_missing_values(path):
    marked, wanted = np.where(WAVES > 1, -9999, WAVES), np.where(WAVES > 1, np.nan, WAVES)
    for save in (
        lambda: hdf5(path, marked, _FillValue=-9999.0),
        lambda: tifffile.imwrite(path, marked, extratags=[(42113, "s", 0, "-9999")]),
        lambda: path.write_text("ncols 64\nnrows 48\nNODATA_value -9999\n" + csv(marked, " ")),
    ):
        save()
        np.testing.assert_allclose(read_map(path).values, wanted, rtol=1e-5)


def test_netcdfs_rules(path, caplog):
    values = np.array([[1, 40_000, 65535], [7, 2, 3]], np.uint16)
    hdf5(path, values.view(np.int16), _Unsigned="true", _FillValue=-1, missing_value=7)
    np.testing.assert_array_equal(read_map(path).values, [[1, 40_000, np.nan], [np.nan, 2, 3]])
    hdf5(path, values, valid_range=[2, 50_000])
    np.testing.assert_array_equal(read_map(path).values, [[np.nan, 40_000, np.nan], [7, 2, 3]])
    assert not caplog.text
    with h5py.File(path, "r+") as file:
        file["w"].dims[0].label, file["w"].dims[1].label = "xy"
    read_map(path)
    assert "Save its transpose" in caplog.text


@pytest.mark.parametrize("kind", ["PNG", "BMP"])
def test_an_inverting_palette_is_told_of(path, kind, caplog):
    image = Image.fromarray(np.array([[0, 10, 200]], np.uint8))
    image.putpalette(np.arange(256)[::-1].repeat(3).tolist())
    image.save(path, kind)
    assert read_map(path).values.tolist() == [[255, 245, 55]]
    assert "palette from white to black" in caplog.text


def test_a_link_is_named_as_the_cause(path):
    with h5py.File(path, "w") as file:
        file["w"] = h5py.ExternalLink("other.h5", "/w")
    with pytest.raises(InputError, match="refers to data in other files"):
        read_map(path)


def test_a_unit_in_an_ome_title(path):
    tifffile.imwrite(path, WAVES, ome=True, metadata={"Channel": {"Name": "OPD (µm)"}})
    assert read_map(path).stated.unit == "um"


def test_a_unit_that_may_be_of_something_else_is_told_of(path, caplog):
    path.write_text("# Run 3 (waves)\n" + csv(WAVES))
    np.testing.assert_allclose(wavefront(path), WAVES / (2 * np.pi), atol=1e-3)
    assert "mentions waves" in caplog.text


def test_beams_with_an_offset_or_in_decibels(path, caplog):
    light = np.rint(3000 * np.exp(-6 * (WAVES - WAVES.min()))) + 1
    for save in (
        lambda: imagej(path, np.uint16(light + 32768), "cf=0\nc0=-32768\nc1=1\nvunit=Gray Value"),
        lambda: path.write_text("Power (dBm)\n" + csv(10 * np.log10(light))),
    ):
        save()
        intensity = beam_amplitude(MapSettings(file=path), SLM, 500) ** 2
        np.testing.assert_allclose(intensity / intensity.max(), light / light.max(), atol=1e-4)
    assert not caplog.records
    for values, words in ((light + 32768, "high floor"), (WAVES - 1, "far below 0")):
        save_npy(path, values)
        beam_amplitude(MapSettings(file=path), SLM, 500)
        assert words in caplog.text


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f4"])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_hints_for_display_leave_a_map_alone(path, dtype, compression):
    values = (LEVELS // 4).astype(dtype)
    hints = [{"photometric": "miniswhite"}, {}]
    if dtype == "u1":
        hints.append({"colormap": np.random.default_rng(0).integers(0, 65536, (3, 256), "u2")})
    for options in hints:
        imagej(path, values, "min=20\nmax=90", compression=compression, **options)
        np.testing.assert_array_equal(read_map(path).values, values)


@pytest.mark.parametrize("place", ["page", "below", "unmarked"])
def test_a_preview_never_stands_in(path, place):
    with tifffile.TiffWriter(path) as tiff:
        small = np.zeros((6, 8, 3), np.uint8)
        tiff.write(small, subfiletype=place != "unmarked", subifds=int(place == "below"))
        tiff.write(LEVELS)
    np.testing.assert_array_equal(read_map(path).values, LEVELS)


def test_a_raw_photograph_is_not_its_preview(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(np.zeros((6, 8, 3), np.uint8), subfiletype=1, subifds=1)
        tiff.write(LEVELS, photometric=32803)
    with pytest.raises(InputError, match="raw file"):
        read_map(path)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("compressed", [False, True])
def test_matlabs_class_counts_and_not_how_it_was_packed(path, order, compressed):
    labels = (LEVELS // 256).astype(np.uint8)
    for kind, dtype in ((6, np.float64), (9, np.uint8)):
        path.write_bytes(mat5("depth", labels, kind, order, compressed))
        np.testing.assert_array_equal(scipy.io.loadmat(path, appendmat=False)["depth"], labels)
        measured = read_map(path)
        assert measured.stored_as == dtype and np.array_equal(measured.values, labels)


def test_matlabs_containers_and_old_versions(path):
    runs = np.array([(WAVES, "a"), (2 * WAVES, "b")], [("w", object), ("note", object)])
    cells = np.empty(2, object)
    cells[:] = ["text", 3 * WAVES]
    arrays = {"runs": runs, "c": cells, "thin": scipy.sparse.csc_array(4 * WAVES), "on": WAVES > 1}
    scipy.io.savemat(path, arrays, appendmat=False, do_compression=True)
    wanted = {"runs.1.w": WAVES, "runs.2.w": 2 * WAVES, "c.2": 3 * WAVES, "thin": 4 * WAVES}
    with pytest.raises(InputError, match=", ".join(map(repr, wanted))):
        read_map(path)
    for name, values in (wanted | {"on": WAVES > 1}).items():
        np.testing.assert_array_equal(read_map(path, name).values, values)
    scipy.io.savemat(path, {"w": WAVES}, appendmat=False, format="4")
    np.testing.assert_array_equal(read_map(path).values, WAVES)


@pytest.mark.parametrize("compression", ["ZIP", "PIZ", "DWAA", "HTJ2K256"])
def test_openexr_parts_windows_and_compressions(path, compression):
    depth, grey = np.float32(WAVES + 2), np.full(WAVES.shape, 0.5, np.float16)
    shared = {
        "displayWindow": (np.int32([0, 0]), np.int32([63, 47])),
        "compression": getattr(OpenEXR, f"{compression}_COMPRESSION"),
    }
    window = {"dataWindow": (np.int32([-2, 8]), np.int32([61, 55]))}
    exr(
        path,
        (shared | {"name": "color"}, dict.fromkeys("RGB", grey) | {"id": np.uint32(LEVELS)}),
        (shared | window | {"name": "far"}, {"Z": depth} | {f"N.{axis}": grey for axis in "XYZ"}),
    )
    wanted = np.full(WAVES.shape, np.nan)
    wanted[8:, :62] = depth[:40, 2:]
    np.testing.assert_array_equal(read_map(path, likely=r"(^|\W)z$").values, wanted)
    np.testing.assert_array_equal(read_map(path, "id").values, LEVELS)
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(InputError, match="truncated"):
        read_map(path, "id")


BIG = np.zeros((2000, 2500))
CROWDED = {
    "mat": lambda p: scipy.io.savemat(
        p, {"s": {"big": BIG, "w": WAVES}, "b": BIG}, appendmat=False, do_compression=True
    ),
    "npz": lambda p: save_npz(p, {"big": BIG, "w": WAVES}),
}


@pytest.mark.parametrize("form", CROWDED)
def test_only_the_array_that_is_used_is_loaded(path, form):
    CROWDED[form](path)
    tracemalloc.start()
    try:
        np.testing.assert_array_equal(read_map(path, "w").values, WAVES)
        assert tracemalloc.get_traced_memory()[1] < BIG.nbytes / 4
    finally:
        tracemalloc.stop()


def test_limits_are_checked_before_anything_is_unpacked(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("big", (16384, 16384), "f8", chunks=True)
        file.create_dataset("film", (10**6, 48, 64), "f8", chunks=(1, 48, 64))[7] = WAVES
    with pytest.raises(InputError, match="over the limit of 67,108,864 values"):
        read_map(path, "big")
    np.testing.assert_array_equal(read_map(path, "film.8").values, WAVES)
