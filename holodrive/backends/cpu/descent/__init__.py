"""Joint descent on the fused kernels. `backends/descent/general.py` defines the arithmetic.

A step goes through memory three times:

1. `columns` transforms the state down the SLM's columns, and keeps the window's rows: the *lines*.
2. `rows` transforms the lines across and sums their intensity, from which `error` makes a gain.
3. `rows` applies the gain and transforms back.

The way back up the columns, which moves the state, shares its pass with the next step's first.
"""
