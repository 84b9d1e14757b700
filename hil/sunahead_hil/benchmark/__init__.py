"""What a frame costs on this machine, beside its peers and against the targets."""
