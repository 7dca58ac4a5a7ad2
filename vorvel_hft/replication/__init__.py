"""The hot standby."""
