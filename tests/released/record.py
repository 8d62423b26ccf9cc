"""Record what a release promises: `python tests/released/record.py FOLDER`.

Run it once, with that release installed, in a folder that holds the session files to pin. It uses
the public interface only, apart from the command-line app.
"""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import typer

import holodrive
from holodrive.cli.app import app

RENDERS = ("frame.png", "frame.bmp", "clip.mkv", "clip.npy", "planes/")
METHODS = ("ospr", "sttm", "hybrid")


def python_interface():
    """The parameters of each public callable, as name, kind and default; and the other members."""
    members = {}
    for name in holodrive.__all__:
        item = getattr(holodrive, name)
        members[name] = _parameters(item)
        own = vars(item) if inspect.isclass(item) else {}
        for member in own:
            if member in ("__enter__", "__exit__") or not member.startswith(("_", "model_")):
                members[f"{name}.{member}"] = _parameters(getattr(item, member))
    return members


def _parameters(item):
    function = item.__init__ if inspect.isclass(item) else item
    if not (inspect.isfunction(function) or inspect.ismethod(function)):
        return []
    parameters = inspect.signature(function).parameters.values()
    return [[one.name, one.kind.name, repr(one.default)] for one in parameters]


def flags():
    """Each command's arguments and options, with whether they are required or take no value."""
    group = typer.main.get_command(app)
    return {
        f"{name} {option}".strip(): [one.required, bool(getattr(one, "is_flag", False))]
        for name, command in {"": group, **group.commands}.items()
        for one in command.params
        for option in one.opts
    }


def keys_of(data, prefix=""):
    """The dotted keys of nested JSON. A list stands for its first item."""
    if isinstance(data, list):
        return keys_of(data[0], prefix) if data else []
    if not isinstance(data, dict):
        return []
    return [k for key in data for k in (prefix + key, *keys_of(data[key], f"{prefix}{key}."))]


def frames(folder, backend):
    """Frame 3 of each pinned session by each of the paper's methods."""
    picture = np.random.default_rng(0).integers(0, 256, (15, 23, 3), np.uint8)
    for path in sorted(folder.glob("*.session.yaml")):
        session = holodrive.Session.load(path)
        for method in METHODS:
            with holodrive.Engine(session, algorithm=method, backend=backend) as engine:
                layers = session.source.layers
                if not layers:
                    engine.set_target(picture)
                yield f"{path.name.partition('.')[0]}-{method}", engine.frame(3)


def settings_of(path):
    """Every value of a session file, with its paths relative to its folder."""
    text = json.dumps(holodrive.Session.load(path).model_dump(mode="json"))
    folder = json.dumps(str(path.parent.absolute() / "x"))[1:-2]
    return json.loads(text.replace(folder, ""))


def record(folder):
    def run(*arguments):
        command = [sys.executable, "-m", "holodrive", *arguments]
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout

    small = ["pattern:grid", "--size", "32x24", "--backend", "numpy", "--seed", "5"]
    for name in RENDERS:
        moving = ["--duration", "0.03"] if name.startswith("clip") else []
        run("render", *small, *moving, *["--subframes", "2"] * (name == "planes/"), "-o", name)
    run("project", *small, "--monitor", "none", "--duration", "0.2", "--stats", "stats.json")
    made = dict(frames(folder, "numpy"))
    np.savez_compressed(folder / "frames.npz", **{key: one.rgb for key, one in made.items()})
    promises = {
        "python": python_interface(),
        "flags": flags(),
        "sessions": {one.name: settings_of(one) for one in sorted(folder.glob("*.session.yaml"))},
        "laser_powers": {key: one.laser_powers for key, one in made.items()},
        "simulate": keys_of(json.loads(run("simulate", *small, "--json"))),
    }
    lines = (
        f' "{part}": ' + json.dumps(value).replace('], "', '],\n  "').replace('}, "', '},\n  "')
        for part, value in promises.items()
    )
    (folder / "promises.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", newline="\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
