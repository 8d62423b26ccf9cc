"""The one model of the light: a chain of small stages, each beside its adjoint.

    levels -> panel (phase curve, complex levels, crosstalk) -> pupil (beam, wavefront)
           -> far field (envelope, vignetting) -> viewer

Stages take arrays of any library that follows the array API standard. The last two axes are rows
and columns, and any before them are a batch, such as sub-frames.
"""
