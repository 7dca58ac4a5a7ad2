"""A naive model of continuous trading, Request for Execution and the Equity Auction, to hold the engine to.

It is written from the rules and shares no code or table with the engine. It prefers being plain to being
fast: prices are fractions, and the book is a list that is sorted whenever it is read.
"""

from .runner import run

__all__ = ["run"]
