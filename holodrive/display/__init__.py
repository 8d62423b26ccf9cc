"""Frames on a screen, through OpenGL: the SLM, or a preview window."""
