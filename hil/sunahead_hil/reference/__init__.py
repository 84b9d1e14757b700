"""What the sun really did: a logger's export, read as CSI on the recording's clock."""
