"""The running venue: its configuration, data folder and processes."""
