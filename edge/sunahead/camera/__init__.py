"""Live cameras: their sources, the capture thread and the ring buffer that it fills."""
