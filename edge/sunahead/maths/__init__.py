"""Numerical helpers that know nothing of skies. Importing the package loads no numpy."""
