"""Oclgrind simulates a device, and reports races, stray accesses and misuse of OpenCL's calls."""

import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from holodrive.backends.opencl.devices import VARIABLE
from tests.gpu.needs import need
from tests.gpu.runtimes import SMALL_GPU

SETTINGS = {
    "OCLGRIND_DATA_RACES": "1",
    "OCLGRIND_UNIFORM_WRITES": "1",  # Even two writes of one value are a race.
    "OCLGRIND_CHECK_API": "1",
    "OCLGRIND_LOCAL_MEM_SIZE": str(SMALL_GPU.local_bytes),
    "OCLGRIND_MAX_WGSIZE": str(SMALL_GPU.threads),
    "OCLGRIND_MAX_ERRORS": "3",
    VARIABLE: "oclgrind",
}


@pytest.fixture
def simulate(tmp_path):
    """Runs a function of simulated.py, and returns its exit status and what Oclgrind said."""
    library = next(Path("/usr/lib").glob("oclgrind/liboclgrind-rt-icd.so"), None)
    need(library and find_spec("pyopencl"), "Oclgrind and PyOpenCL, which tests/run.py installs")
    (tmp_path / "oclgrind.icd").write_text(str(library))
    nowhere = tmp_path / "oclgrind.icd" / "cache"  # A cache that cannot be written is no failure.
    variables = (
        os.environ | SETTINGS | {"OCL_ICD_VENDORS": str(tmp_path), "XDG_CACHE_HOME": str(nowhere)}
    )

    def run(name):
        script = (  # As in the product, the devices are listed before PyOpenCL is imported.
            "from holodrive.backends.opencl.devices import listed; listed();"
            f"from tests.opencl.simulated import main; main({name!r})"
        )
        command, root = [sys.executable, "-c", script], Path(__file__).parents[2]
        done = subprocess.run(command, cwd=root, env=variables, capture_output=True, text=True)
        # PyOpenCL asks every device whether it is NVIDIA's.
        return done.returncode, re.sub(r"\n.*\n.*clGetDeviceInfo\n.*\n.*\n\n", "", done.stderr)

    return run


@pytest.mark.parametrize("name", ["every_kernel", "every_kind_of_pass"])
def test_there_is_no_race_and_no_stray_access(simulate, name):
    assert simulate(name) == (0, "")


@pytest.mark.parametrize(
    ("name", "memory"),
    [("without_a_barrier", "local"), ("with_threads_that_share_a_word", "global")],
)
def test_a_planted_race_is_caught(simulate, name, memory):
    assert f"data race at {memory} memory" in simulate(name)[1]
