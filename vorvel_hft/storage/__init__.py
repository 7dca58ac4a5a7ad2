"""Log files, snapshot files and their retention. Stored logs are read through `reader` and `history`."""
