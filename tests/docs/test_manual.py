"""The manual's examples run as pasted into a fresh clone, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

from holodrive import Projector
from holodrive.cli.app import app
from holodrive.devices.profile import Profile
from holodrive.files.paths import has_scheme
from holodrive.session.document import parse_document
from tests.cli.conftest import run  # noqa: F401
from tests.session.parsing import parse_session

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^(<!-- not run: .*? -->\n)?```(\w+)\n(.*?)^```", re.M | re.S)
ENDLESS = {"project", "play", "demo"}
pages = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.stem
)


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def check_without_running(words):
    """The flags exist, and the input is in the clone or was named as an output before."""
    group = typer.main.get_command(app)
    given = group.commands[words[1]].make_context(words[1], words[2:]).params
    for name in filter(None, map(given.get, ("input", "session", "file" * (words[1] == "play")))):
        assert has_scheme(str(name)) or Path(name).exists(), words
    if given.get("output"):
        Path(given["output"]).touch()


@pages
def test_examples_run(page, run, monkeypatch):  # noqa: F811
    shutil.copytree(ROOT / "configs", "configs")
    start = Projector.__init__
    monkeypatch.setattr(
        Projector, "__init__", lambda *given, **named: start(*given, **named | {"monitor": "none"})
    )  # There is no SLM here, and a developer's second monitor is not one either.
    names = {}
    for skipped, language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            code = compile(block, page.name, "exec")
            if not skipped:
                exec(code, names)
        elif language == "yaml" and re.search("^pitch_um:", block, re.M):
            Profile(**parse_document(block, page.name).data)
        elif language == "yaml":
            parse_session(block, page.name)
        elif language == "sh":
            for words in commands(block):
                if not skipped:
                    assert words[0] == "holodrive", f"Mark this block as not run: {words}"
                    brief = ["--monitor", "none", "--duration", "0.05"] * (words[1] in ENDLESS)
                    outcome = run(*words[1:], *brief)
                    assert outcome.status == 0, (words, outcome.err)
                elif words[0] == "holodrive":
                    check_without_running(words)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pages
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page_and_every_picture_is_used():
    readme = (ROOT / "README.md").read_text("utf-8")
    texts = [readme, *(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))]
    assert not [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme]
    assert not [one.name for one in ROOT.glob("docs/images/*") if one.name not in "".join(texts)]
