"""Rules of the source's layout that import-linter and ruff do not check."""

import graphlib
import re
from collections import Counter
from pathlib import Path

import pytest

import holodrive


def test_one_name_means_one_class():
    sources = (path.read_text("utf-8") for path in Path(holodrive.__file__).parent.rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"^class (\w+)", text, re.M))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_modules_import_each_other():
    graph = pytest.importorskip("grimp").build_graph("holodrive", cache_dir=None)
    modules = graph.modules - {"holodrive"}  # It only names the public classes, lazily.
    imports = {name: graph.find_modules_directly_imported_by(name) & modules for name in modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(modules)
