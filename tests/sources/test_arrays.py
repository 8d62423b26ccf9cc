import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

from holodrive.errors import InputError
from holodrive.sources.arrays import as_picture
from tests.sources.tensors import Foreign


def in_unit_range(image):
    pixels = as_picture(image).pixels
    assert pixels.flags.c_contiguous
    return pixels / {"|u1": 255, "<u2": 65535, "<f4": 1}[pixels.dtype.str]


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(arrays(np.uint8, st.tuples(st.integers(1, 5), st.integers(1, 6))))
def test_one_picture_in_every_form(grey):
    grey[0, 0] = 200
    deep = grey.astype(np.uint16) * 257
    for form in (
        grey[..., None],
        grey.tolist(),
        grey.astype(np.int16),
        np.asfortranarray(grey / 255),
        grey[::-1].copy()[::-1],
        (grey / 255).astype(">f4"),
        deep.astype(">u2"),
        deep.astype(np.int32),
        np.dstack([np.full_like(grey, 255), grey]),
        Image.fromarray(grey),
        Image.fromarray(deep),
        Foreign(grey),
    ):
        np.testing.assert_allclose(in_unit_range(form), grey / 255, atol=1e-7)


@pytest.mark.parametrize("dtype", [bool, np.int64, np.int32, np.float16])
def test_a_mask_is_black_and_white(dtype):
    np.testing.assert_array_equal(in_unit_range(np.eye(2, 3, dtype=dtype)), np.eye(2, 3))


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_the_caller_may_reuse_its_array(dtype):
    array = np.ones((2, 3), dtype)
    picture = as_picture(array)
    array[:] = 0
    assert picture.pixels.all()


@pytest.mark.parametrize(
    ("image", "message"),
    [
        ([[0.5, np.nan]], "NaN"),
        ([[0.5, np.inf]], "infinite"),
        ([[0.0, 255.0]], "from 0 to 255"),
        ([[-0.1, 1.0]], "must lie in 0..1"),
        ([[-1, 5]], "black and white are unclear"),
        ([[0, 70_000]], "black and white are unclear"),
        (np.zeros((0, 4)), "empty"),
        (np.zeros(4), "shape"),
        (np.zeros((3, 8, 9)), "channels last"),
        (np.zeros((2, 2), complex), "complex"),
        ([[1, 2], [3]], "rectangular"),
        (None, "NoneType"),
        (np.broadcast_to(0.0, (10**6, 10**6)), "over the limit"),
    ],
)
def test_bad_arrays_say_what_is_wrong(image, message):
    with pytest.raises(InputError, match=message):
        as_picture(image)
