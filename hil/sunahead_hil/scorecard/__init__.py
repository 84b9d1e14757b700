"""One table of how well the daemon sees, over every camera that there are pictures from."""
