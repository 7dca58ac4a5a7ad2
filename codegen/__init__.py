"""Turns the SBE schemas and the metrics catalogue into code. It runs at build time, on the standard library."""
