"""A projection in a process of its own."""
