"""Pictures in, frames out: recordings, live cameras, the capture thread and the recorder."""
