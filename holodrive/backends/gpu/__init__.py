"""The GPU back ends' kernels and host code, written once over the thin `runtime.Runtime`.

`backends/cuda` and `backends/opencl` each supply a runtime, and find out whether it works here.
"""
