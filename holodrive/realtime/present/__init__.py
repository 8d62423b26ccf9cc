"""Giving every refresh its frame."""
