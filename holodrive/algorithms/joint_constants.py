"""Joint descent's constants, which `joint_schedules.DescentSchedule` explains.

They were found by an evolution strategy (CMA-ES) on random crops of two photographs and a video,
with a chart, text on black and an all-black picture, on small SLMs of several shapes. Rates were
jittered by 8% meanwhile, to keep clear of instability. Past the last column, its values hold.
"""

BINARY = {
    "steps": (1, 2, 4, 8, 16, 48),
    "excess": (0.024, -0.04, -0.098, -0.058, -0.043, -0.033),
    "spread": (2.49, 2, 1.21, 0.98, 0.49, 0.86),
    "start_sharpen": (0.3, 0.26, 0.21, 0.16, 0.32, 0.32),
    "first_rate": (8.71, 8.33, 9.45, 11.5, 6.85, 5.48),
    "last_rate": (8.71, 5.5, 10.8, 9.55, 10.1, 10.7),
    "first_push": (0.4, 0.25, 0.26, 0.064, -0.035, -0.024),
    "last_push": (0.4, 0.74, 0.92, 0.73, 0.88, 0.78),
    "first_hardness": (0.3, 0.35, 0.16, 0.43, 0.7, 0.74),
    "last_hardness": (0.3, 0.88, 0.58, 0.51, 0.59, 0.55),
    "momentum": (0.069, 0.05, 0.27, 0.43, 0.53, 0.72),
    "slide": (0.69, 0.73, 1.9, 2.1, 1.9, 1.34),
    "sharpen": (0.17, 0.2, 0.18, 0.15, 0.14, 0.19),
    "dark": (0.0046, 0.0039, 0.003, 0.0083, 0.0063, 0.0058),
    "emphasis": (0.004, 0.094, 0.096, 0.19, 0.25, 0.3),
    "floor": (-0.73, -0.42, -1.18, -1.92, -1.42, -0.93),
    "ceiling": (0.35, 0.45, 0.47, 0.56, 0.63, 0.6),
    "black_ceiling": (0.23, 0.2, 0.28, 0.36, 0.55, 0.55),
    "learning": (0, 0, 0.16, 0.05, 0.026, 0.01),
    "leak": (0, 0, 0, 0, 0, 0),
}

MULTILEVEL = {
    "steps": (1, 2, 16, 128),
    "excess": (0.14, 0.13, -0.022, 0),
    "spread": (2.22, 1.41, 1.37, 1.37),
    "start_sharpen": (0.25, 0.34, -0.03, -0.03),
    "first_rate": (3.81, 3.9, 5.98, 5.98),
    "last_rate": (3.81, 3.22, 1.3, 1.3),
    "first_push": (0.51, 0.09, -0.048, -0.048),
    "last_push": (0.51, 0.4, 0.44, 0.44),
    "first_hardness": (0.56, 0.54, -0.049, -0.049),
    "last_hardness": (0.56, 0.91, 1.08, 1.08),
    "momentum": (0.19, 0.25, 0.6, 0.85),
    "slide": (0.69, 0.94, 1.03, 1),
    "sharpen": (0.038, 0.053, 0.092, 0.092),
    "dark": (0.0022, 0.0013, 0.0013, 0.0013),
    "emphasis": (0.044, 0.002, -0.054, -0.054),
    "floor": (-1.29, -1.55, -0.42, -0.42),
    "ceiling": (0.54, 0.5, 0.26, 0.26),
    "black_ceiling": (0.56, 0.4, 0.48, 0.48),
    "learning": (0, 0, 0.072, 0.1),
    "leak": (0, 0, 0, 0),
}

WARM = {
    "excess": (-0.033, 0.14),
    "spread": (1.5, 1.1),
    "start_sharpen": (0.27, 0.16),
    "first_rate": (8.1, 2.7),
    "last_rate": (8.1, 2.7),
    "first_push": (0.12, 0.01),
    "last_push": (0.12, 0.01),
    "first_hardness": (0.45, 0.7),
    "last_hardness": (0.45, 0.7),
    "momentum": (0.48, 0.52),
    "slide": (1.4, 0.35),
    "sharpen": (0.19, 0.13),
    "dark": (0.0086, 0.01),
    "emphasis": (0.11, 0.013),
    "floor": (-0.2, -0.32),
    "ceiling": (0.4, 0.36),
    "black_ceiling": (0.15, 0.21),
    "learning": (0.11, 0.12),
    "leak": (0.22, 0.29),
}
"""For going on from the frame before: on a binary SLM, and on a multi-level one."""

DARKEST = {
    "first_rate": 4.15,
    "last_rate": 8.33,
    "first_push": 0.065,
    "last_push": 1.08,
    "last_hardness": 0.065,
    "momentum": 0.62,
    "sharpen": 0.15,
    "dark": 0.0019,
    "emphasis": 0.17,
    "floor": -1.42,
    "black_ceiling": 1.12,
    "learning": 0.08,
}
"""What changes on a binary SLM when a long descent gives up the most light, for contrast."""

NOISE_LEFT = {
    "steps": (1, 2, 4, 16, 64),
    "share": (0.56, 0.69, 0.68, 0.61, 0.45),
    "exponent": (0.1, 0.25, 0.5, 0.6, 0.8),
}
"""A descent leaves share × covered ** exponent of OSPR's noise in the window.

`covered` is the part of the field that the window and its twin fill. These were read off a sweep
of dim pictures, in windows of several sizes.
"""
