"""What test_oclgrind.py runs on the simulator. It interprets, so every size is tiny."""

import numpy as np

from holodrive.backends.gpu import kernels, readiness
from holodrive.backends.gpu.gpu import Gpu
from holodrive.backends.opencl import devices, programs
from holodrive.backends.opencl import readiness as opencl
from holodrive.backends.opencl.fft.plan import Limits
from holodrive.backends.opencl.runtime import OpenclRuntime
from tests.gpu.support import assert_alike, layers, made, noise

SIZE, PICTURE = [18, 10], noise(shape=(5, 7, 3))
JOINT = {"name": "joint", "steps": 1, "subframes": 3}
KEYSTONE = {"keystone": [[0.1, 0], [1, 0.2], [0.9, 1], [0, 0.9]], "rotate": 90}
SETUPS = [
    (PICTURE, {"algorithm": {"name": "ospr", "subframes": 3}, "image": KEYSTONE}),
    (PICTURE / np.float32(255), {"image": {"exposure": "constant"}}),
    (PICTURE, {"algorithm": {"name": "adaptive", "subframes": 2}}),
    (PICTURE, {"algorithm": {"name": "adaptive", "sets": 2}}),
    (PICTURE, {"algorithm": JOINT}),
    (PICTURE, {"algorithm": JOINT, "device": {"profile": "dlpc350"}}),
    (layers(2), {"algorithm": JOINT | {"subframes": 1}, "device": {"profile": "plm-67"}}),
]


def every_kernel():
    launched, launch = set(), OpenclRuntime.launch
    OpenclRuntime.launch = lambda self, name, *rest: launched.add(name) or launch(self, name, *rest)
    for scene, patch in SETUPS:
        patch = patch | {"device": patch.get("device", {}) | {"size": SIZE}}
        frame = made("opencl", scene, **patch)
        if "steps" not in patch.get("algorithm", {}):
            assert_alike(frame, made("numpy", scene, **patch))
    OpenclRuntime.prunes = False  # As under CUDA, which takes one more kernel.
    made("opencl", PICTURE, algorithm=JOINT, device={"size": SIZE})
    assert launched == set(kernels.signatures(kernels.source())), launched


def every_kind_of_pass():
    """Under tiny limits, short axes take the plans of long ones."""
    transform((256, 2), programs.MOST)  # 32 KB and 256 threads.
    transform((23, 46), programs.MOST)  # Convolutions inside a pass.
    transform((36, 3), Limits(512, 32))  # Two passes down.
    transform((2, 37), Limits(512, 32))  # A convolution over four passes along.


def transform(shape, limits):
    programs.MOST = limits
    gpu, support = Gpu(OpenclRuntime(devices.chosen())), np.arange(sum(shape)) != 1
    values = noise(shape=(1, *shape)).astype(np.complex64)
    gpu.fft(planes := gpu.upload(values), False, gpu.resident(support))
    gpu.fft(planes, True, gpu.resident(support))
    expected = np.fft.ifft2(np.fft.fft2(values) * support[: shape[0], None], norm="forward")
    assert np.allclose(gpu.fetch(planes), expected, atol=1e-3 * values.size)


def without_a_barrier():
    built = programs._built
    programs._built = lambda device, source: built(device, source.replace("if (!LAST) barrier", ""))
    transform((18, 10), programs.MOST)


def with_threads_that_share_a_word():
    source = kernels.source().replace("words[p.index] = word", "words[p.index / 2] = word")
    kernels.source = lambda: source
    made("opencl", PICTURE, device={"size": SIZE})


def main(name):
    assert "Oclgrind" in devices.chosen().name
    opencl.device_readiness = lambda _: readiness.Readiness()  # The self-check would take minutes.
    globals()[name]()
