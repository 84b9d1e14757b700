"""What was forecast and what came: a row a minute, and one for each shading and warning."""
