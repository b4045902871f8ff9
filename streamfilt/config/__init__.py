"""Pipeline files, dicts and command-line options, checked and turned into a `Pipeline`."""
