"""Everything that reads the board and tells the outside world."""
