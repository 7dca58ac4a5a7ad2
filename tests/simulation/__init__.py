"""A whole venue and its members in one process, on a simulated clock, disk and network."""
