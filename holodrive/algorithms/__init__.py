"""The algorithms, each written once against the back-end protocol. Start from `registry`."""
