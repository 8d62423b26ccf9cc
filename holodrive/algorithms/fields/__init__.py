"""A complex field: pixels are nudged between levels until their light in the window is right.

The SLM cannot dim a pixel, so the light that the field does not need goes outside the window.
"""

from holodrive.algorithms.fields.solver import FieldSolver

__all__ = ["FieldSolver"]
