"""One module for each command. Its `register` adds a parser; heavy imports wait until the command runs."""
