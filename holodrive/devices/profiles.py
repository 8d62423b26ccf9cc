"""From a profile and a session's overrides to a device. Files are read afresh every time."""

from pathlib import Path

import numpy as np

from holodrive.devices.device import Device
from holodrive.devices.phase_table import load_phase_table
from holodrive.devices.profile import Profile
from holodrive.errors import InputError, suggest
from holodrive.files.paths import is_yaml
from holodrive.optics.light.panel import Panel
from holodrive.session.document import load_document
from holodrive.session.model import written_out
from holodrive.session.origins import blaming, join_key, locating
from holodrive.session.settings import DeviceSettings
from holodrive.session.values import relative_to

BUILT_IN = Path(__file__).parent / "data"


def profile_names() -> list[str]:
    """The built-in profiles, with the default first."""
    return sorted(
        (path.stem for path in BUILT_IN.glob("*.yaml")), key=lambda n: (n != "generic", n)
    )


def load_profile(name: str) -> Profile:
    """A built-in profile by its name, or a profile file by its path."""
    if not is_yaml(name) and name not in profile_names():
        raise InputError(f"There is no profile '{name[:80]}'. {_remedy(name[:80])}")
    path = Path(name) if is_yaml(name) else BUILT_IN / f"{name}.yaml"
    data, origins = load_document(path)
    with locating(origins), relative_to(path.absolute().parent):
        return Profile(**written_out(Profile, data or {}))


def load_device(settings: DeviceSettings) -> Device:
    """The profile that `settings` names, with its overrides applied."""
    with blaming("device.profile"):
        profile = load_profile(settings.profile)
    overrides = settings.model_dump(exclude={"profile"}, exclude_none=True)
    try:
        profile = Profile(**profile.model_dump() | overrides)
    except InputError as error:
        # If the key at fault is the profile's own, it is the new modulation that does not fit.
        key = "modulation" if error.key not in DeviceSettings.model_fields else error.key
        prefix = "" if key == error.key else f"The profile has `{error.key}`. "
        raise InputError(f"{prefix}{error}", join_key("device", key)) from None
    with blaming("device.phase_table" if settings.phase_table else "device.profile"):
        phases = _phases(profile)
    panel = _panel(profile, phases)
    return Device(
        name=Path(settings.profile).stem,
        size=profile.size,
        pitch_um=profile.pitch_um,
        # Pixels that pull on each other are not points.
        fill_factor=profile.fill_factor or (1.0 if panel.has_crosstalk else None),
        refresh_hz=profile.refresh_hz,
        modulation=profile.modulation,
        phases=phases,
        nominal_phases=phases,
        panel=panel,
        slots=_slots(profile),
        diamond=profile.grid == "diamond",
        flip_x=profile.flip_x,
        flip_y=profile.flip_y,
    )


def _phases(profile: Profile) -> np.ndarray:
    if profile.phase_table:
        return load_phase_table(profile.phase_table, profile.level_count, smooth=profile.grey)
    return (
        2
        * np.pi
        * np.array(profile.phases_waves or np.arange(profile.level_count) / profile.level_count)
    )


def _panel(profile: Profile, phases: np.ndarray) -> Panel:
    given = profile.crosstalk_px or (0.0,)
    crosstalk_px = given[0], given[-1]
    if not profile.binary:
        return Panel(phases, crosstalk_px=crosstalk_px)
    ideal = ((1, 0), (1, 0.5)) if profile.modulation == "binary-phase" else ((0, 0), (1, 0))
    (first, first_waves), (second, second_waves) = profile.levels or ideal
    phases = 2 * np.pi * np.array([first_waves, second_waves])
    return Panel(phases, (float(first), float(second)), crosstalk_px=crosstalk_px)


def _slots(profile: Profile) -> np.ndarray:
    """(S, L, cell rows, cell columns) uint32: the video bits that show each level in each slot."""
    planes = 1 << np.array(profile.bits)
    if profile.electrodes:
        codes, layout = np.array(profile.electrodes.codes), np.array(profile.electrodes.layout)
        return np.multiply.outer(planes, codes[:, None, None] >> layout & 1).astype(np.uint32)
    if profile.grey:
        words = 0x010101 * np.arange(profile.level_count)[None]
    elif profile.dc_balance:
        # Level 1 lights the first plane of a pair; level 0 lights its inverse, the second.
        words = planes.reshape(-1, 2)[:, ::-1]
    else:
        words = np.outer(planes, [0, 1])
    return words.astype(np.uint32)[..., None, None]


def _remedy(name: str) -> str:
    """People often type a part of the name, or the chip for its board."""
    names = profile_names()
    near = [
        known for known in names if name in f"{known} {load_profile(known).description}".lower()
    ]
    hint = f"Did you mean '{near[0]}'?" if len(near) == 1 else suggest(name, names)
    return f"{hint} `holodrive devices` lists them, and a file of your own ends in .yaml."
