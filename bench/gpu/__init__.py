"""What can be known of the GPU code without a GPU: the bytes that it moves."""
