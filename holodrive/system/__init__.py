"""A session worked out against its device: geometry, pupil, color channels and exposure."""
