"""Better frames for a picture that stands still, made in the background."""
