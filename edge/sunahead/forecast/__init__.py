"""Cloud maps in, a trajectory out. No threads, sockets, files or clock."""
