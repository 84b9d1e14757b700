"""Where the sun is, and how much of it passes. Directions are unit vectors (east, north, up)."""
