"""One picture in, one cloud map out. No threads, sockets, files or clock."""
