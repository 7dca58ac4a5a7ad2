"""The SBE schemas and their Python codec."""
