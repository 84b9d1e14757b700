"""One module for each subcommand of `sunahead`."""
