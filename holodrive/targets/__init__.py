"""What the light should do."""
