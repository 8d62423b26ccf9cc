"""Holograms for spots: a sum of gratings and lenses, weighted until the spots come out even."""
