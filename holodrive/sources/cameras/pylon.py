"""Basler's cameras, through pypylon."""

from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from holodrive.errors import HolodriveError, InputError, suggest
from holodrive.sources.cameras.camera import FoundCamera, driver

EMULATOR_SERIALS = "0815-"

_LINEAR = {
    "ExposureAuto": "Off",
    "GainAuto": "Off",
    "BalanceWhiteAuto": "Off",
    "ExposureMode": "Timed",
    "AcquisitionMode": "Continuous",
    "ImageCompressionMode": "Off",
    "GenDCStreamingMode": "Off",
    "LightSourcePreset": "Off",  # On a color ace, any other applies sRGB's gamma.
    "LightSourceSelector": "Off",
    "BslLightSourcePreset": "Off",
    "BslColorSpaceMode": "RGB",
    "BslColorSpace": "Off",
    "GammaEnable": False,
    "Gamma": 1.0,
    "LUTEnable": False,
}
"""No model has all of these."""
_FORMATS = [f"Bayer{cell}{bits}" for bits in (12, 10, 8) for cell in ("RG", "BG", "GR", "GB")]
_FORMATS = ["Mono12", "Mono16", "Mono10", *_FORMATS[:8], "Mono8", *_FORMATS[8:]]
"""Deepest first. A mosaic is taken raw, since making colors of it would blur it."""


class PylonCamera:
    """It is set to linear values and a fixed gain. Closing it puts its settings back."""

    def __init__(self, serial: str = "") -> None:
        self._pylon = driver("pypylon.pylon", "pylon")
        self._errors = driver("pypylon.genicam", "pylon").GenericException
        self._cleanup = ExitStack()
        try:
            self._open(serial)
        except self._errors as error:
            self.close()
            raise InputError(
                f"Cannot open the Basler camera: {_reason(error)}. Close pylon Viewer, and any"
                " other program that uses it."
            ) from error

    def capture(self, exposure_s: float) -> np.ndarray:
        try:
            microseconds = min(max(exposure_s * 1e6, self._time.Min), self._time.Max)
            self._time.SetValue(microseconds, self._pylon.FloatValueCorrection_ClipToRange)
            # Starting and stopping for each picture leaves no queue in which one could go stale.
            with self._camera.GrabOne(round(exposure_s * 1000) + 5000) as result:
                if not result.GrabSucceeded():
                    raise HolodriveError(f"The Basler camera failed: {result.ErrorDescription}")
                return result.Array
        except self._errors as error:
            message = f"The Basler camera failed: {_reason(error)}. Check its cable."
            raise HolodriveError(message) from error

    def close(self) -> None:
        with suppress(self._errors):  # It may have been unplugged.
            self._cleanup.close()

    def _open(self, serial: str) -> None:
        layer = _transport(self._pylon, serial)
        devices = {device.GetSerialNumber(): device for device in layer.EnumerateDevices()}
        if not devices:
            raise InputError("No Basler camera was found. Check its cable and its power.")
        if serial and serial not in devices:
            raise InputError(
                f"No Basler camera has the serial {serial}. {suggest(serial, devices)}"
            )
        device = layer.CreateDevice(devices[serial or next(iter(devices))])
        camera = self._camera = self._pylon.InstantCamera(device)
        self._cleanup.callback(camera.DestroyDevice)
        # Left to itself, pylon turns every trigger off on opening, before they can be read.
        pylon = self._pylon
        camera.RegisterConfiguration(None, pylon.RegistrationMode_ReplaceAll, pylon.Cleanup_None)
        camera.Open()
        self._set_each("TriggerSelector", "TriggerMode", "Off")
        self._set_each("BalanceRatioSelector", "BalanceRatio")  # A light source preset resets it.
        offered = camera.PixelFormat.Symbolics
        best = next((name for name in _FORMATS if name in offered), camera.PixelFormat.Value)
        for name, value in (_LINEAR | {"PixelFormat": best}).items():
            self._set(name, value)
        self._time = (
            camera.ExposureTime if camera.ExposureTime.IsValid() else camera.ExposureTimeAbs
        )
        self._cleanup.callback(self._time.TrySetValue, self._time.Value)
        self.exposure_range_s: tuple[float, float] | None = (
            self._time.Min / 1e6,
            self._time.Max / 1e6,
        )

    def _set_each(self, selector: str, name: str, value: object = None) -> None:
        """A setting that the camera holds once for each choice of a selector."""
        feature = getattr(self._camera, selector)
        for choice in feature.Symbolics if feature.IsWritable() else [None]:
            self._set(selector, choice)
            self._set(name, value)

    def _set(self, name: str, value: object = None) -> None:
        """Settings go back in reverse order, so each meets the camera as it was when it changed."""
        feature = getattr(self._camera, name)
        if feature.IsWritable():
            self._cleanup.callback(feature.TrySetValue, feature.Value)
            if value is not None:
                feature.TrySetValue(value)


def find() -> list[FoundCamera]:
    devices = _transport(driver("pypylon.pylon", "pylon"), "").EnumerateDevices()
    return [FoundCamera(f"pylon:{one.GetSerialNumber()}", one.GetFriendlyName()) for one in devices]


def _transport(pylon: Any, serial: str) -> Any:
    """What finds and opens cameras. Looking for an emulated one leaves the network alone."""
    factory = pylon.TlFactory.GetInstance()
    return factory.CreateTl("BaslerCamEmu") if serial.startswith(EMULATOR_SERIALS) else factory


def _reason(error: Exception) -> str:
    return str(error).partition(" : ")[0].rstrip(". ")
