"""Solar geometry and watts. Imported only when the config has a site."""
