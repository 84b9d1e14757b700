"""Reading text as people save it, writing files whole, and keeping passwords out of text."""
