"""What tuned code on the processor stands on: threads, vectors, and compiling."""
