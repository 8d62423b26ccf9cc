"""Check that more steps of joint descent are never worse, nor worse than adaptive, on any optics.

python -m bench.sweep [PICTURE ...] [--size 160x128] [--steps 1 2 4] [--only WORD]

Lenses and aberrations bend the light as far as they would on a 1280×1024 SLM, whatever the size.
"""

import argparse
import math
from pathlib import Path
from typing import Any

from bench.quality import session_for, view
from bench.script import run_script
from holodrive import Session
from holodrive.benchmark.tables import table

TOLERANCE_DB = 0.2
"""Other random phases change a score by this much."""
FULL_WIDTH = 1280


def setups(width: int, height: int) -> dict[str, list[dict[str, Any]]]:
    """The patches that make each setup."""
    scale = width / FULL_WIDTH

    def lens(distance_mm: float) -> dict[str, Any]:
        return {"device": {"pitch_um": 13.62}, "optics": {"distance_mm": distance_mm * scale}}

    def zernike(**waves: float) -> dict[str, Any]:
        return {"optics": {"zernike": {int(j[1:]): value * scale for j, value in waves.items()}}}

    def window(*shares: float) -> dict[str, Any]:
        sizes = (width, height) * 2
        return {"image": {"window": [round(a * b) for a, b in zip(shares, sizes, strict=True)]}}

    def device(**keys: Any) -> dict[str, Any]:
        return {"device": keys}

    def beam(share: float) -> dict[str, Any]:
        return {"optics": {"beam_diameter_mm": share * width / 100}}

    colors = {"optics": {"wavelengths_nm": [638, 520, 450]}}
    constant, mirrors = {"image": {"exposure": "constant"}}, device(profile="dlpc900")
    return {
        "plain": [],
        **{f"lens of {mm} mm": [lens(mm)] for mm in (4000, 1600, 800, 400)},
        "astigmatism and coma": [zernike(z6=25, z7=8)],
        "spherical aberration": [zernike(z11=6)],
        "wide beam": [beam(1.2)],
        "narrow beam": [beam(0.5)],
        "narrow beam, lens": [beam(0.7), lens(800)],
        "three colors": [colors],
        "three colors, lens": [colors, lens(800)],
        "4 sub-frames": [{"algorithm": {"subframes": 4}}],
        "1 sub-frame": [{"algorithm": {"subframes": 1}}],
        "small window": [window(0.4, 0.15, 0.25, 0.25)],
        "half the field": [window(0, 0, 1, 0.48)],
        "window over its twin": [window(0.1, 0.1, 0.35, 0.6)],
        "full window": [{"image": {"window": "full"}}],
        "constant exposure": [constant],
        "constant exposure, lens": [constant, lens(800)],
        "exposure of 0.1": [{"image": {"exposure": 0.1}}],
        "fill factor": [device(fill_factor=0.9)],
        "complex levels": [device(levels=[[1, 0], [0.9, 0.425]])],
        "complex levels, lens": [device(levels=[[1, 0], [0.9, 0.425]]), lens(1600)],
        "crosstalk": [device(crosstalk_px=0.3), {"algorithm": {"subframes": 6}}],
        "dlpc900": [mirrors],
        "dlpc900, lens": [mirrors, lens(1600)],
        "dlpc900, strong lens": [mirrors, lens(800)],
        "dlpc350": [device(profile="dlpc350")],
        "dlpc350, aberration": [device(profile="dlpc350"), zernike(z6=10)],
        "plm-67": [device(profile="plm-67")],
        "plm-67, lens": [device(profile="plm-67"), lens(800)],
        "plm-67, constant exposure": [device(profile="plm-67"), constant],
        "LCoS": [device(profile="hamamatsu-x15213")],
        "LCoS, beam and lens": [device(profile="hamamatsu-x15213"), beam(1), lens(800)],
        "LCoS, crosstalk": [device(profile="hamamatsu-x15213", crosstalk_px=0.5)],
        "LCoS, constant exposure": [device(profile="hamamatsu-x15213"), constant],
    }


def score(picture: str, session: Session) -> float:
    return view(picture, session).figures["psnr_db"] or math.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pictures", nargs="*", default=["pattern:photo", "pattern:testcard"])
    parser.add_argument("--size", default="160x128")
    parser.add_argument("--steps", type=int, nargs="+", default=[1, 2, 3, 4, 8, 16, 48, 128])
    parser.add_argument("--only", nargs="+", default=[""], help="setups with one of these words")
    options = parser.parse_args()
    width, height = map(int, options.size.split("x"))
    methods = [{"name": "adaptive"}, *({"name": "joint", "steps": n} for n in options.steps)]
    size, faults = {"device": {"size": (width, height)}}, 0
    for picture in options.pictures:
        rows = []
        for name, patches in setups(width, height).items():
            if any(word in name for word in options.only):
                scores = [score(picture, session_for(one, *patches, size)) for one in methods]
                worse = [one < max(scores[: n + 1]) - TOLERANCE_DB for n, one in enumerate(scores)]
                marked = zip(scores, worse, strict=True)
                rows.append([name, *(f"{one:.1f}{' !' * bad}" for one, bad in marked)])
                faults += sum(worse)
        header = [Path(picture).stem, "adaptive", *map(str, options.steps)]
        print(table(header, rows), end="\n\n", flush=True)
    print(f"{faults} scores, marked with !, are below one to their left.")
    raise SystemExit(faults > 0)


if __name__ == "__main__":
    run_script(main)
