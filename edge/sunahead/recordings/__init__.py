"""Pictures on disk: folders, videos, the times in their names, and the recorder."""
