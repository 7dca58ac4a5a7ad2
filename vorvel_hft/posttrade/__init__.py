"""What follows a trade: settlement, fees, records and publications."""
