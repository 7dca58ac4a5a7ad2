"""The compiled matching engine."""
