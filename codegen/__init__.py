"""Turns the SBE schemas and the metrics catalogue into code, at build time, with the standard library."""
