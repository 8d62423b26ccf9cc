"""Measuring a bench with a camera: its SLM, its optics, and where the camera looks.

`procedure` chooses and takes the exposures, and `analysis` learns from each in turn. A refit gives
kept exposures to the same analysis. `landmarks` and `hartmann` come near with spots. `speckle_fit`
then improves an `estimate` by `comparison` with pictures of speckle, and `verdict` judges it.

Places in the replay field are x and y in replay pixels from the zero order. Places on the SLM are
u and v, from -0.5 to 0.5 along its columns and rows. A wavefront W(u, v), in waves, then moves
light by its gradient.
"""
