"""CuPy arrays and other DLPack tensors as targets."""

import numpy as np
import pytest

from holodrive import InputError
from tests.cuda.standin import machine
from tests.gpu.support import assert_alike, engine, made, noise
from tests.sources.tensors import Foreign

PICTURES = {
    "uint8": noise(),
    "uint16 grey": noise(shape=(20, 31)).astype(np.uint16) * 257,
    "one channel": noise(shape=(20, 31, 1)),
    "uint8 with alpha": noise(shape=(20, 31, 4)),
    "float32": np.float32(noise() / 255),
    "float16": np.float16(noise() / 255),
    "float64 grey with alpha": noise(shape=(20, 31, 2)) / 255,
    "int64": noise().astype(np.int64),
    "bool": noise(shape=(20, 31)) > 99,
}


@pytest.mark.parametrize("backend", ["cuda", "numpy"])
@pytest.mark.parametrize("pixels", PICTURES.values(), ids=PICTURES)
def test_a_tensor_gives_the_frame_of_the_same_array(cupy, pixels, backend):
    assert_alike(made(backend, cupy.asarray(pixels)), made("numpy", pixels))


def test_a_foreign_tensor_may_have_any_strides(cupy):
    pixels = noise(shape=(22, 40, 3))
    tensor = Foreign(cupy.asarray(pixels)[::-1, ::2, ::-1])
    turned = {"image": {"rotate": 270}}
    expected = made("numpy", pixels[::-1, ::2, ::-1], **turned)
    assert_alike(made("cuda", tensor, **turned), expected)


@pytest.mark.parametrize("backend", ["cuda", "numpy"])
def test_a_tensor_on_the_host_works_everywhere(cupy, backend):
    assert_alike(made(backend, Foreign(noise())), made("numpy", noise()))


def test_a_tensor_never_visits_the_host(fake, tally):
    with engine() as maker:
        maker.set_target(PICTURES["float32"])
        tally.clear()
        maker.set_target(fake.asarray(PICTURES["float32"]))
        assert (tally["bytes up"], tally["bytes down"]) == (0, 12), "extremes and power come back"


def test_the_caller_may_overwrite_a_tensor_at_once(cupy):
    tensor = cupy.asarray(noise(1))
    with engine() as maker:
        maker.set_target(tensor)
        tensor.data.copy_from_device_async(cupy.asarray(noise(2)).data, tensor.nbytes)
        cupy.cuda.get_current_stream().synchronize()
        assert_alike(maker.frame(0), made("numpy", noise(1)))


def test_a_tensor_on_another_gpu_is_brought_over(fake, monkeypatch):
    with engine() as maker:
        with monkeypatch.context() as elsewhere:
            elsewhere.setattr(machine.Allocation.__init__, "__defaults__", (1,))
            from holodrive.backends.cuda.tensors import device_picture

            picture = device_picture(fake.asarray(noise()))
        maker.set_target(picture)
        assert_alike(maker.frame(0), made("numpy", noise()))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([[0.5, np.nan, 0.1]], "NaN"),
        ([[0.5, np.inf]], "infinite"),
        ([[0.0, 255.0]], r"0\.\.1"),
        ([[-3, 7]], "black and white are unclear"),
        (np.zeros((3, 8, 8)), "channels last"),
        (np.zeros(8), "shape"),
    ],
)
def test_a_bad_tensor_is_refused_and_the_old_target_stays(cupy, values, words):
    with engine() as maker:
        maker.set_target(noise())
        with pytest.raises(InputError, match=words):
            maker.set_target(cupy.asarray(np.array(values)))
        assert_alike(maker.frame(0), made("numpy", noise()))
