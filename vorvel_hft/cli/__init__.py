"""The vorvel command."""
