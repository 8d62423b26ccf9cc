"""Joint descent's schedules, by the number of steps. `python -m bench.tune` fits them."""

from holodrive.algorithms.joint.schedules import Schedule

# fmt: off
#                spread rate        push         hard  mom.  slide dark    emph. ceilings    sharpen
TABLES = {
    ("binary", "fresh"): {
        1: Schedule(4.8, 8.6, 8.6, 0.2, 0.2, 0.31, 0.1, 1.9, 0.01, 0.07, 0.34, 0.21, 0.53),
        2: Schedule(4.6, 9.2, 5.3, 0.11, 0.37, 0.35, 0.07, 2.1, 0.008, 0.09, 0.33, 0.19, 0.47),
        5: Schedule(3.2, 6.8, 8.1, 0.1, 0.79, 1, 0.26, 0.93, 0.002, -0.03, 0.22, 0.19, 0.36),
        16: Schedule(1.7, 3.3, 9.8, 0.08, 1.0, 0.93, 0.57, 1.5, 0.0005, 0.15, 0.35, 0.29, 0.37),
        128: Schedule(1.3, 4, 7, 0.0, 0.65, 0.97, 0.76, 1.5, 0.001, 0.2, 0.4, 0.33, 0.1),
    },
    ("binary", "continued"): {
        1: Schedule(0.8, 8.9, 8.3, 0.12, 0.1, 0.77, 0.53, 1.6, 0.004, 0.21, 0.39, 0.12, 0.17),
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
