"""Quantization that moves its noise out of the window. It runs on the host for every back end."""
