"""The `opencl` back end's runtime, for OpenCL 1.2 on any maker's GPU.

Start from `readiness`, which finds out whether it works here and needs no PyOpenCL to be imported.
"""
