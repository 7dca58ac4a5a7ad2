"""What runs inside one child of the supervisor: a trading thread, a service, or the pair's process."""
