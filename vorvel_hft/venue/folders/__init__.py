"""The data folder and the run folder: their files, their locks, and changes in the number of shards."""
