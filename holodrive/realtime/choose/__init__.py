"""Choosing the method that makes live frames."""
