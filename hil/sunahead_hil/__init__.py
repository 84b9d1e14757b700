"""The test bench. Only the `sunahead-hil` command is public; every module is private."""
