"""The `cuda` back end's runtime, on CuPy and cuFFT, with a path straight into OpenGL.

Start from `readiness`, which finds out whether CUDA works here and needs no CuPy to be imported.
"""
