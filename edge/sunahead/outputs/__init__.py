"""Everything that reads the latest snapshot and tells the outside world."""
