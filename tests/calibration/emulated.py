"""Feeds pictures to pypylon's emulated camera."""

from PIL import Image


def load_picture(camera, picture, path):
    """Have an open pylon camera return these 16-bit values."""
    Image.fromarray(picture).save(path, compress_level=0)
    camera.PixelFormat.Value = "Mono16"
    camera.Height.Value, camera.Width.Value = picture.shape
    camera.TestImageSelector.Value, camera.ImageFileMode.Value = "Off", "On"
    camera.ImageFilename.Value = str(path)
