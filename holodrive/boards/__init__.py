"""TI's DLPC900 board, over USB. Only `holodrive board` talks to it."""
