"""Joint descent's schedules, by the number of steps. `python -m bench.tune` fits them."""

from holodrive.algorithms.joint.schedules import Schedule

# fmt: off
#                spread rate        push         hard  mom.  slide dark    emph. ceilings    sharpen
TABLES = {
    ("binary", "fresh"): {
        2: Schedule(3.8, 8.7, 5.4, 0.13, 0.35, 0.57, 0.08, 1.5, 0.006, 0.1, 0.39, 0.18, 0.55),
        16: Schedule(1.7, 3.3, 9.8, 0.08, 1.0, 0.93, 0.57, 1.5, 0.0005, 0.15, 0.35, 0.29, 0.37),
        128: Schedule(1.3, 4, 7, 0.0, 0.65, 0.97, 0.76, 1.5, 0.001, 0.2, 0.4, 0.33, 0.1),
    },
    ("binary", "continued"): {
        1: Schedule(1, 7, 7, 0.12, 0.12, 0.45, 0.48, 1.4, 0.005, 0.11, 0.35, 0.18, 0.4),
        8: Schedule(0.7, 4, 9, 0.1, 0.9, 0.9, 0.5, 1.4, 0.001, 0.15, 0.35, 0.25, 0.37),
    },
    ("multilevel", "fresh"): {
        2: Schedule(1.4, 3.9, 3.2, 0.09, 0.4, 0.54, 0.25, 0.94, 0.0013, 0, 0.5, 0.4, 0.15),
        32: Schedule(1.4, 6, 1.5, -0.04, 0.44, 0, 0.7, 1, 0.0013, 0, 0.26, 0.48, 0.2),
    },
    ("multilevel", "continued"): {
        1: Schedule(1, 2.7, 2.7, 0.01, 0.01, 0.7, 0.52, 0.35, 0.01, 0.01, 0.36, 0.21, 0.3),
    },
}
# fmt: on
