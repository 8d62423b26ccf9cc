"""Picture and video formats."""
