"""Fits the schedules in `holodrive/algorithms/joint/constants.py`."""
