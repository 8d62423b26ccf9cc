"""Limits on input, far above real use. Past them, input is refused before any work is done."""

HOLOGRAM_SIDE = 8192
"""Pixels along either side of a hologram."""

PICTURE_PIXELS = 2**28
"""Pixels in one source picture: 16,384 squared."""

PICTURE_SIDE = 2**16
"""Pixels along either side of a picture, a video frame or a map."""

MAP_PIXELS = 2**26
"""Values in a measured map: as many as the largest hologram has pixels."""

ARRAY_BYTES = 2**30
"""One picture or array from a file, unpacked."""

TABLE_BYTES = 250_000_000
"""A map saved as text."""

TABLE_LINES = 10_000_000
"""Lines in such a table."""

SESSION_BYTES = 1_000_000
"""A session file or device profile, with its aliases expanded."""

SESSION_DEPTH = 32
"""Levels of nesting in a session file or device profile."""

SUBFRAMES = 24
"""Sub-frames in one video frame."""

LAYERS = 32
"""Depth layers in one scene."""

SPOTS = 10_000
"""Spots in one target."""

NOLL_INDEX = 231
"""The last Zernike term of radial order 20."""
