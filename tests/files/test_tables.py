"""Maps saved as text, in the forms that spreadsheets, scripts and instruments give them."""

import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holodrive import InputError
from holodrive.files.tables.grids import read_grid
from holodrive.files.tables.parsing import parse_tables
from tests.files.samples import csv

Y, X = np.mgrid[:10, :12]
MAP = np.round(0.05 * (X - 4.2) ** 2 - 0.11 * Y + 0.013 * X * Y - 1, 3)
LEVELS = np.round(MAP * 200 + 500)
RADIUS = np.hypot(X - 5.5, Y - 4.5)
PUPIL, SMALL_PUPIL = (np.where(radius > RADIUS, MAP, np.nan) for radius in (5, 3.6))
COUNT = ",".join(map(str, range(12))) + "\n"
EMPTY_ROW = "," * 11 + "\n"


def grid(text):
    return read_grid(text).values


def numbered(values, first=0, step=1):
    return csv(np.column_stack([first + step * np.arange(len(values)), values]))


def points(values, columns="xyv"):
    named = {"x": X * 0.0125 - 3, "y": Y * 0.0125, "v": values}
    rows = np.column_stack([named[name].ravel() for name in columns])
    return csv(np.random.default_rng(0).permutation(rows[~np.isnan(values.ravel())]))


FORMS = {
    "commas": csv,
    "tabs": lambda v: csv(v, "\t"),
    "spaces": lambda v: "# µm\n" + csv(v, "  ", "nan", " # note"),
    "decimal commas": lambda v: csv(v, ";").replace(".", ","),
    "decimal commas and spaces": lambda v: csv(v, " ", "NaN").replace(".", ","),
    "quotes": lambda v: '"' + csv(v, '","', end='"').replace("\n", '\n"')[:-1],
    "a hint for Excel": lambda v: "sep=;\n" + csv(v, ";"),
    "pandas": lambda v: "," + COUNT + numbered(v),
    "pandas without an index": lambda v: COUNT + csv(v),
    "pandas without a header": numbered,
    "a corner": lambda v: "Y/X," + COUNT + numbered(v),
    "positions": lambda v: "," + csv(X[:1] * 0.25 - 1) + numbered(v, 2, -0.25),
    "positions and a zero": lambda v: "0," + csv(X[:1] * 8 + 16) + numbered(v, 16, 8),
    "positions on top": lambda v: csv(X[:1] * 800 + 4000) + csv(v),
    "column titles": lambda v: ",".join("ABCDEFGHIJKL") + "\n" + csv(v),
    "titles and an index": lambda v: ',"V' + '","V'.join("123456789abc") + '"\n' + numbered(v, 1),
    "spreadsheet errors": lambda v: csv(v, missing="#N/A"),
    "division by zero": lambda v: csv(v, "\t", "#DIV/0!"),
    "Microsoft's C": lambda v: csv(v, " ", "-1.#IND00"),
    "title lines": lambda v: "Bench 2, 633 nm\nWavelength,633\n\n" + csv(v, missing="NaN"),
    "empty rows at the end": lambda v: csv(v, missing="NaN") + 3 * EMPTY_ROW,
    "a last separator": lambda v: csv(v, missing="NaN", end=","),
    "a last remark": lambda v: csv(v) + "\nEnd of data\n",
}
MAPS = {"full": MAP, "levels": LEVELS, "pupil": PUPIL, "small pupil": SMALL_PUPIL}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_map(form):
    for name, values in MAPS.items():
        np.testing.assert_array_equal(grid(FORMS[form](values)), values, name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (csv(MAP, end=","), "1 empty column"),
        (csv(MAP, end=",,"), "2 empty columns"),
        ("".join(f",{line}\n" for line in csv(MAP).splitlines()), "1 empty column"),
        (EMPTY_ROW + csv(MAP), "1 empty row"),
        (csv(MAP) + 3 * EMPTY_ROW, "3 empty rows"),
    ],
)
def test_an_empty_edge_is_never_left_out_silently(text, message, caplog):
    caplog.set_level(logging.INFO)
    np.testing.assert_array_equal(grid(text), MAP)
    assert [message in line for line in caplog.messages] == [True]


@pytest.mark.parametrize("form", ["commas", "pandas", "title lines", "a last remark"])
def test_a_table_without_padding_is_read_without_a_word(form, caplog):
    caplog.set_level(logging.INFO)
    for values in MAPS.values():
        grid(FORMS[form](values))
    assert not caplog.messages


def test_points_in_any_order_are_gridded():
    np.testing.assert_array_equal(grid(points(MAP)), MAP)
    np.testing.assert_array_equal(grid("phase,Y (mm),X (mm)\n" + points(MAP, "vyx")), MAP)
    np.testing.assert_array_equal(grid(points(PUPIL)), PUPIL[:, 1:-1])


@pytest.mark.parametrize(
    "values",
    [X, Y, X + Y, 0.5 * X - 2 * Y, X * Y, X + Y**2, X + 9 * (Y > 0), MAP[:, :3], np.eye(3), 0 * X],
)
def test_a_map_with_even_edges_has_no_labels(values):
    np.testing.assert_array_equal(grid(csv(values)), values)


@pytest.mark.parametrize(
    "text", ['"1,002.5",998\n3,4', "1.002,5;998\n3;4", "1 002,5;998\n3;4", "1.0025D+03 998\n3 4"]
)
def test_spellings_of_a_thousand(text):
    assert grid(text).tolist() == [[1002.5, 998], [3, 4]]


BAD = {
    "2 values on line 1 and 3 on line 2": "1,2\n3,4,5\n",
    "Line 2 holds 'x'": "1,2\n3,x\n",
    "Line 1 holds 'O.5'": "O.5,2\n3,4\n",
    "starts with 'l' is neither": "l,2,7,3\n" + csv(MAP[:, :4]),
    "no rows of numbers": "# nothing\n",
    "0 empty rows before the values and 2 after": csv(PUPIL) + 2 * EMPTY_ROW,
    "2 empty columns before the values and 3 after": csv(SMALL_PUPIL, end=","),
    "do not fill an even grid": "x,y,z\n0,0,1\n1,0.3,2\n0.2,1,3\n5,7,4\n",
    "in 1,002 marks decimals or thousands": "998\t5\n1,002\t6\n",
    "differ widely in length": "1\n" * 3000 + "1," * 3000,
}


@pytest.mark.parametrize("message", BAD)
def test_what_is_unclear_is_refused(message):
    with pytest.raises(InputError, match=message):
        grid(BAD[message])


def test_titled_columns_may_lie_among_words():
    [table] = parse_tables('Traps\nname,x,z\n-,px,mm\n"A, #1",1.5,\n,,\nB,-2,300\n')
    assert table.titles == ["name (-)", "x (px)", "z (mm)"]
    assert table.column(1).tolist() == [1.5, -2]
    assert table.column(2, 7).tolist() == [7, 300]
    with pytest.raises(InputError, match=r"Line 4 holds nothing in column 'z \(mm\)'"):
        table.column(2)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.integers(2, 9), st.integers(4, 9), st.integers(0, 999), st.sampled_from(",;\t "))
def test_any_measured_map_comes_back(rows, columns, seed, separator):
    values = np.random.default_rng(seed).normal(0, 10.0 ** (seed % 5 - 2), (rows, columns))
    np.testing.assert_allclose(grid(csv(values, separator)), values, rtol=1e-5)
