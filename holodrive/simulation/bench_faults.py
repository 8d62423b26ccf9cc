"""What a simulated bench can do wrong."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Faults:
    """What the bench does wrong beyond its wavefront and beam. Zero turns a fault off."""

    phase_shortfall: float = 0.1
    """The share by which a phase SLM falls short: 0.1 makes a step of 0.9π."""
    unmodulated: float = 0.01
    """The share of the light's power that the SLM reflects whatever it shows."""
    blur_px: float = 0.6
    """The camera's blur, as a standard deviation in its own pixels. A faint halo comes with it."""
    flicker: float = 0.02
    """The laser's RMS change of power from one exposure to the next."""
    stale: float = 0.05
    """The chance that the camera returns its last picture again."""
    uneven_levels: float = 0.0
    """The amplitude that one binary level lacks, or that a DMD's dark mirrors pass."""
    edge_px: float = 0.0
    """A binary phase SLM's crosstalk. 0.085 spoils as much light as edges 0.15 pixels wide."""
    curve_waves: float | None = 0.0
    """The span of an LCoS's bent curve, negative if it falls. None draws it from ±0.75 to ±2."""
    crosstalk_px: float = 0.0
    """An LCoS's crosstalk along one axis. Along the other it has 0.8 of that."""
    vignetting: float = 0.0
    """The share of the light that is lost at the window's dimmest corner."""
    field_waves: float = 0.0
    """How far focus and astigmatism change from the window's middle to its worst corner, RMS."""
    iris: float = 0.0
    """The diameter of an iris near the SLM's middle, as a share of the SLM's width."""
    camera_shading: float = 0.0
    """The share of the light that the camera itself loses in its corners."""


NO_FAULTS = Faults(*(0 for _ in fields(Faults)))
ALL_FAULTS = Faults(
    uneven_levels=0.1,
    edge_px=0.085,
    curve_waves=None,
    crosstalk_px=0.5,
    vignetting=0.3,
    field_waves=0.1,
    iris=0.95,
)
"""All that a calibration can measure. It cannot tell a camera's shading from vignetting."""
