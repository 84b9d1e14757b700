"""The commands of `sunahead-hil`, one a module."""
