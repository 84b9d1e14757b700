"""Training the network that reads the sun. Only `fit` needs PyTorch."""
