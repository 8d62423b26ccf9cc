"""What an eye or a camera would see."""
