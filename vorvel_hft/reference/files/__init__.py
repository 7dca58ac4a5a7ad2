"""Reads reference data from the CSV files and workbooks in which people keep it."""
