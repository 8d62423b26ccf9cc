"""Cameras that measure light: one fresh picture at a time, in proportion to it."""
