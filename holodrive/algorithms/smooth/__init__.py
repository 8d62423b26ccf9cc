"""`smooth`: light with no speckle and no vortices, for atoms and tools that do not blur it."""
