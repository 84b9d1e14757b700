"""From CSI to irradiance and watts, and what the plant's reference teaches."""
