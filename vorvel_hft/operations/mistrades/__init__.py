"""Requests to cancel trades that were made in error (Book 2, art. 22; Equity Auction Book 2, art. 26)."""
