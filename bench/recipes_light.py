"""How steady white is under a budget, and a grey's hue under lasers at fixed power.

    python -m bench.recipes_light [white|hue] [--device NAME] [--size W H] [ALGORITHM ...]

The light is replayed here with plain NumPy, so that nothing of the simulator is taken on trust.
"""

import argparse

import numpy as np
import yaml

from holodrive import Engine, Session
from holodrive.system.optical_system import OpticalSystem

METHODS = ["sttm", "ospr", "adaptive", "{name: joint, steps: 2}", "{name: joint, steps: 16}"]
FRAMES = 3
"""Enough to average the speckle of `sttm` to about 2%. A descent has little, and needs one."""
SHAPE = 48, 96
PATCH = np.s_[18:30, 42:54]
SURROUNDINGS = {
    "black": (0, 0, 0),
    "white": (1, 1, 1),
    "red": (1, 0, 0),
    "green": (0, 1, 0),
    "blue": (0, 0, 1),
    "wood": (0.7, 0.35, 0.1),
}


def wall(session: Session, picture: np.ndarray, *places: tuple[float, float]) -> np.ndarray:
    """(places, lasers): the light around each place, at equal powers, with 1 for a whole laser
    spread over the window. A place is x and y as shares of the window."""
    frames = 1 if session.algorithm.name == "joint" else FRAMES
    with Engine(session) as engine:
        engine.set_target(picture)
        levels = np.array([engine.frame(index).subframes for index in range(frames)])
    lights = []
    for channel in OpticalSystem.of(session).channels:
        lattice, box = channel.lattice, channel.box
        fields = channel.device.transmissions[np.concatenate(levels[:, channel.subframes])]
        fine = sum(abs(np.fft.fft2(one, 2 * np.array(one.shape))) ** 2 for one in fields)
        fine = np.fft.fftshift(fine) / fine.sum() * 4 * np.prod(box.size)
        light = fine * channel.falloff(lattice.field).repeat(2, 0).repeat(2, 1)
        sides = np.array(box.size) * 4 / SHAPE[::-1]
        middles = box[:2] + np.array(places) * box.size
        corners = (np.rint(2 * (middles + way * sides) - 0.5).astype(int) for way in (-1, 1))
        lights.append(
            [light[a[1] : b[1], a[0] : b[0]].mean() for a, b in zip(*corners, strict=True)]
        )
    return np.array(lights).T


def white_and_contrast(session: Session) -> tuple[float, float]:
    """The brightest white over the dimmest, less 1, and the least contrast, up to the budget."""
    seen = []
    for share in 0, 0.5, 1:
        picture = np.zeros(SHAPE)
        picture[PATCH] = 1
        rest = share * (session.image.budget * picture.size - picture.sum())
        picture[:, :16] = rest / picture[:, :16].size
        seen.append(wall(session, picture, (0.5, 0.5), (0.8, 0.3))[:, 0])
    white, black = np.array(seen).T
    return white.max() / white.min() - 1, (white / black).min()


def hue_errors(session: Session, grey: float) -> dict[str, float]:
    """For each surrounding: the strongest laser's light on the grey over the weakest's, less 1."""
    errors = {}
    for name, color in SURROUNDINGS.items():
        picture = np.full((*SHAPE, 3), color, float)
        picture[PATCH] = grey
        light = wall(session, picture, (0.5, 0.5))[0]
        errors[name] = light.max() / light.min() - 1
    return errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["white", "hue"])
    parser.add_argument("algorithms", nargs="*", default=METHODS, help="each as YAML")
    parser.add_argument("--device", default="generic")
    parser.add_argument("--size", type=int, nargs=2, default=[512, 384])
    parser.add_argument("--exposure")
    parser.add_argument("--grey", type=float, default=0.216, help="in linear light")
    parser.add_argument("--lasers", default="fixed")
    args = parser.parse_intermixed_args()
    exposure = args.exposure or (0.1 if args.what == "white" else "maximum")
    base = Session(
        device={"profile": args.device, "size": args.size},
        image={"fit": "stretch", "transfer": "linear", "exposure": exposure},
    )
    for algorithm in args.algorithms:
        session = base.patched({"algorithm": yaml.safe_load(algorithm)})
        if args.what == "white":
            spread, contrast = white_and_contrast(session)
            print(f"{algorithm:36} white varies by {spread:.1%}, contrast {contrast:.0f}")
        else:
            optics = {"wavelengths_nm": [638, 520, 450], "lasers": args.lasers}
            errors = hue_errors(session.patched({"optics": optics}), args.grey)
            print(f"{algorithm:36}", *(f"{name} {error:.1%}" for name, error in errors.items()))


if __name__ == "__main__":
    main()
