"""Joint descent's work on a device: its protocol, its constant arrays and a NumPy reference."""
