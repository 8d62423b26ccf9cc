"""The sections of a session file, as frozen models. Descriptions go into the JSON Schema."""

from holodrive.session.settings.algorithm import AlgorithmName, AlgorithmSettings, BackendName
from holodrive.session.settings.device import DeviceSettings, Modulation
from holodrive.session.settings.image import ImageSettings
from holodrive.session.settings.maps import MapSettings, as_map
from holodrive.session.settings.optics import OpticsSettings
from holodrive.session.settings.output import OutputSettings
from holodrive.session.settings.source import (
    DepthSettings,
    LayerSettings,
    SourceSettings,
    has_source,
)

__all__ = [
    "AlgorithmName",
    "AlgorithmSettings",
    "BackendName",
    "DepthSettings",
    "DeviceSettings",
    "ImageSettings",
    "LayerSettings",
    "MapSettings",
    "Modulation",
    "OpticsSettings",
    "OutputSettings",
    "SourceSettings",
    "as_map",
    "has_source",
]
