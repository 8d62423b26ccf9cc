"""The stand-in is only as good as its likeness to CuPy and the bindings, as they are installed."""

import ast
import inspect
import re
from functools import reduce
from importlib import import_module
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import holodrive
from holodrive.backends.cuda.installation import driver_version
from tests.cuda.standin import SURFACE, launches
from tests.gpu.needs import need_packages

NAMES = [(module, name) for module, members in SURFACE.items() for name in members]
SPECIAL = ("__init__", "__call__", "__dlpack__")
"""Of the other special methods, only the presence matters."""


@pytest.fixture(autouse=True)
def _packages():
    need_packages()


def installed(module, name):
    """CuPy loads some of its modules only as attributes."""
    first, *rest = module.split(".")
    if first == "cupy":
        return reduce(getattr, [*rest, name], import_module(first))
    return getattr(import_module(module), name)


def parameters(function):
    """Each name with its kind and whether it is required, from a signature or Cython's line."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:
        listed = None
    if listed is None or any(p.kind is p.VAR_POSITIONAL for p in listed):
        text = re.match(r"\s*[\w.]+\((.*)\)", function.__doc__)[1]
        text = ",".join(re.sub(r"^[\w. ]+ (?=\w)", "", p.strip()) for p in text.split(","))
        listed = inspect.signature(eval(f"lambda {text}: 0")).parameters.values()
    return [p for p in listed if p.name != "self"]


def assert_accepts(real, fake):
    """Whatever call the stand-in accepts, the real thing accepts with the same meaning."""
    theirs, ours = parameters(real), parameters(fake)
    names = [p.name for p in theirs]
    for place, parameter in enumerate(ours):
        if parameter.kind is parameter.KEYWORD_ONLY:
            assert parameter.name in names
        else:
            assert names[place] == parameter.name
            assert theirs[place].kind is not parameter.KEYWORD_ONLY
    needed = {p.name for p in theirs if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD}
    assert needed <= {p.name for p in ours if p.default is p.empty}


def assert_class_alike(real, fake):
    for name, member in vars(fake).items():
        public = not name.startswith("_") or (name.endswith("__") and inspect.isfunction(member))
        if not public or name == "__init__":
            continue
        assert hasattr(real, name), name
        if inspect.isfunction(member) and (name in SPECIAL or not name.startswith("_")):
            assert_accepts(getattr(real, name), member)


@pytest.mark.parametrize(("module", "name"), [n for n in NAMES if n[0] != "cupy.cuda.cufft"])
def test_each_name_and_signature_is_real(module, name):
    real, fake = installed(module, name), SURFACE[module][name]
    if name == "CUresult":
        assert all(real(status.value).name == status.name for status in fake)
        assert all(getattr(real, status.name) == real(status.value) for status in fake)
    elif name.endswith("Error"):
        assert issubclass(real, fake.__base__)
    elif callable(fake):
        assert_accepts(real, fake)
        if inspect.isclass(fake):
            assert_class_alike(real, fake)


def test_a_module_gives_kernels_that_are_called_with_grid_block_and_arguments():
    import cupy

    assert "RawKernel" in cupy.RawModule.get_function.__doc__
    assert "__call__(self, grid, block, args, *" in cupy.RawKernel.__call__.__doc__


def test_the_names_of_cufft_are_real():
    """Its module does not load without the library, but CuPy ships the source."""
    source = "\n".join((files("cupy.cuda") / f"cufft.{end}").read_text() for end in ("pyx", "pxd"))
    plan = source.partition("cdef class PlanNd:")[2].partition("cdef class")[0]
    assert f"def fft{inspect.signature(launches.PlanNd.fft)}:" in plan
    for name, fake in SURFACE["cupy.cuda.cufft"].items():
        pattern = rf"{name} = {fake}\n" if isinstance(fake, int) else rf"(class|cpdef int) {name}\("
        assert re.search(pattern, source), name


def test_the_code_names_nothing_that_the_stand_in_lacks():
    """Anywhere in the package, and even on paths that no test takes."""
    package = Path(holodrive.__file__).parent
    used = set()
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and re.fullmatch(r"cupy[\w.]+", ast.unparse(node)):
                used.add(ast.unparse(node))
            if isinstance(node, ast.Constant) and re.fullmatch(r"cu[A-Z][a-z]\w+", str(node.value)):
                used.add(f"cuda.bindings.driver.{node.value}")
    assert {"cupy.cuda.UnownedMemory", "cuda.bindings.driver.cuGraphicsMapResources"} <= used
    assert used <= {*SURFACE, *(f"{module}.{name}" for module, name in NAMES)}


def test_the_bindings_take_the_types_that_they_are_given():
    """They convert their arguments first, and only then miss the driver."""
    if driver_version():
        pytest.skip("a real driver must not be given made-up handles")
    from cuda.bindings import driver

    resource, stream = driver.CUgraphicsResource(1), 0x7F0000000000
    calls = [
        (driver.cuGraphicsGLRegisterBuffer, (1, 0)),
        (driver.cuGraphicsMapResources, (1, resource, stream)),
        (driver.cuGraphicsResourceGetMappedPointer, (resource,)),
        (driver.cuGraphicsUnmapResources, (1, resource, stream)),
        (driver.cuGraphicsUnregisterResource, (resource,)),
    ]
    for function, arguments in calls:
        with pytest.raises(RuntimeError, match=r"driver|dlopen|libcuda|nvcuda"):
            function(*arguments)
    with pytest.raises(TypeError):
        driver.cuGraphicsMapResources(1, resource, np)
    assert int(driver.CUdeviceptr(stream)) == stream
