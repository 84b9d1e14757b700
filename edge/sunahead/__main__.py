"""`python -m sunahead`."""

from sunahead.cli import main

main()
