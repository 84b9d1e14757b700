"""Training the network that maps the clouds."""
