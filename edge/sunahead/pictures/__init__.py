"""Single pictures, from a camera or a recording: decoding them, and rejecting bad ones."""
