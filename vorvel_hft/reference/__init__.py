"""Reference data, and the rules that run once a day."""
