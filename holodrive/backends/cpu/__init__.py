"""The `cpu` back end: single precision, vectorized and threaded, with its passes fused."""
