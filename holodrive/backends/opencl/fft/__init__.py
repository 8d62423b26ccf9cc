"""A batched two-dimensional FFT of any size, in OpenCL 1.2.

`plan` cuts each axis into passes over the GPU's memory, `program` writes a kernel for each pass,
and `transform` runs them.
"""
