"""Explicit vectors for Numba kernels, and an FFT built on them.

The compiler's own vectorizer gives up on FFT butterflies, table look-ups and transposes. With
vectors spelled out, it has no choice: it maps them to AVX-512, AVX2 or NEON as the machine allows.
"""
