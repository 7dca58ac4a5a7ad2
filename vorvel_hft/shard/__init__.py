"""A shard: the agent that runs one engine, with its recovery and its snapshots."""
