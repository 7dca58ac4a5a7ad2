# What the public may see of an instrument, for the feed.
