"""What follows a trade: mistrades, settlement and records."""
