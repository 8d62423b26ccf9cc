"""Joint descent's work on a device: its protocol, its constant arrays and the general code."""
