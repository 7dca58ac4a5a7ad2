"""What agents are made of and joined by: the clock, rings, logs, doorbells and the runner."""
