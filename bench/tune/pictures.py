"""Made-up pictures to tune on, so that every real picture is one that the tuner never saw.

All are sRGB values in 0..1, of a given (height, width).
"""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

Shape = tuple[int, int]


def leaves(shape: Shape, random: np.random.Generator) -> np.ndarray:
    """Disks of every size on top of each other, which have a photograph's statistics."""
    height, width = shape
    image = Image.new("L", (4 * width, 4 * height), 128)
    draw = ImageDraw.Draw(image)
    radii = 3 / np.sqrt(random.uniform(0.002, 1, height * width // 2))
    for radius in np.sort(radii)[::-1]:
        x, y = random.uniform(0, image.size)
        grey = int(np.clip(random.normal(135, 55), 10, 255))
        draw.ellipse((x - radius, y - radius, x + radius, y + radius), grey)
    shade = ndimage.gaussian_filter(random.normal(size=shape), 9)
    values = np.asarray(image.resize((width, height), Image.Resampling.BOX)) / 255
    return np.clip(values * (1 + 0.25 * shade / shade.std()), 0, 1)


def bars(shape: Shape, random: np.random.Generator) -> np.ndarray:
    """A white bar and a ramp, on black."""
    height, width = shape
    picture, (left, right) = np.zeros(shape), random.integers(2, width // 5, 2)
    picture[height // 8 : height * 3 // 8 + 1, left:-right] = 1
    picture[height * 5 // 8 : height * 7 // 8, right:-left] = np.linspace(
        1, 0.1, width - left - right
    )
    return picture


def clip(shape: Shape, random: np.random.Generator, frames: int) -> list[np.ndarray]:
    """A still background under a codec's noise. Halfway through, something begins to move."""
    height, background = shape[0], leaves(shape, random) ** 1.3
    side, speed = height // 3, random.uniform(0.3, 1)
    thing = np.zeros((2, *shape))
    thing[:, side : 2 * side, side : 2 * side] = 1
    thing[1] *= ndimage.gaussian_filter(leaves(shape, random), 1)
    pictures = []
    for frame in range(frames):
        cover, values = ndimage.shift(thing, (0, 0, speed * max(frame - frames // 2, 0)), order=1)
        noise = ndimage.gaussian_filter(random.normal(0, 0.004, shape), 1)
        pictures.append(np.clip(background * (1 - cover) + values + noise, 0, 1))
    return pictures


def symbol(shape: Shape) -> np.ndarray:
    """A small white patch on black."""
    picture, (y, x) = np.zeros(shape), np.array(shape) // 3
    picture[y : y + 8, x : x + 8] = 1
    return picture
