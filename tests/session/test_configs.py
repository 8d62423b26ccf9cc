"""The example sessions, the JSON Schema and the reference page."""

import json
import logging
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

from holodrive import Engine, Session
from holodrive.session.schema import session_schema
from holodrive.sources import first_scene
from holodrive.system.optical_system import OpticalSystem
from holodrive.targets.scene import Layers, Picture

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "configs" / "session.schema.json").read_text("utf-8"))
examples = pytest.mark.parametrize(
    "path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.stem
)


def conforms(text):
    # Through JSON, where keys are strings, as they are to an editor.
    return jsonschema.Draft7Validator(SCHEMA).is_valid(json.loads(json.dumps(yaml.safe_load(text))))


def test_the_schema_is_current():
    jsonschema.Draft7Validator.check_schema(SCHEMA)
    assert session_schema() == SCHEMA, (
        "python -m holodrive.session.schema configs/session.schema.json"
    )


@pytest.mark.parametrize(
    ("text", "valid"),
    [
        ("{source: a.png, device: dlpc900, algorithm: ospr, image: null}", True),
        ("{device: {size: 1280x1024}, optics: {wavelengths_nm: 633, zernike: {4: 1}}}", True),
        ("image: {window: '1,2,3,4'}", True),
        ("algorithm: stm", False),
        ("algorithm: {subframes: 25}", False),
        ("device: {pitch: 3}", False),
        ("optics: {wavelengths_nm: [600, 500]}", False),
        ("source: {layers: [{input: a.png}]}", False),
    ],
)
def test_the_schema_tells_good_from_bad(text, valid):
    assert conforms(text) == valid


def test_the_reference_page_has_every_key():
    page = (ROOT / "docs" / "sessions.md").read_text("utf-8")
    for name, field in Session.model_fields.items():
        for key in getattr(field.annotation, "model_fields", [name]):
            assert f"`{key}`" in page


@examples
def test_examples_are_sound_at_full_size(path, caplog):
    session = Session.load(path)
    assert conforms(path.read_text("utf-8"))
    assert conforms(session.to_yaml())
    with caplog.at_level(logging.WARNING):
        Engine(session, backend="numpy").close()
    assert not caplog.records


@examples
def test_examples_put_their_light_in_the_window(path):
    session = Session.load(path)
    full = OpticalSystem.of(session)
    patch = {"backend": "numpy", "device": {"size": [side // 16 * 2 for side in full.device.size]}}
    if isinstance(session.image.window, tuple):
        patch["image"] = {"window": [value // 8 for value in session.image.window]}
    if not isinstance(first_scene(session.source, full.layout), Picture | Layers):
        patch = {"backend": "numpy"}  # Spots, fields and holograms belong to one size.
    session = session.patched(patch | {"algorithm": {"steps": 2}})
    session = session.patched({"image": {"exposure": None}})  # A budget steers light away.
    system = OpticalSystem.of(session)
    with Engine(session) as engine:
        engine.set_target(first_scene(session.source, system.layout))
        frame = engine.frame(0)
    assert frame.rgb.shape == (*system.device.video_size[::-1], 3)
    field = system.device.transmissions[frame.subframes[-1]]
    assert abs(field.mean()) ** 2 < 0.3  # A flat hologram gives 1; a DMD's zero order, 1/4.
    if not system.device.diamond and system.channels[0].outside.mean() > 0.1:
        light = abs(np.fft.fftshift(np.fft.fft2(field))) ** 2
        x, y, width, height = system.window
        assert light[y : y + height, x : x + width].mean() > 1.3 * light.mean()
