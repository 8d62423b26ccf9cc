"""Text, tables, arrays and pictures, read and written as people really save them."""
