"""Files of packed frames: what `render` writes and `play` reads."""
