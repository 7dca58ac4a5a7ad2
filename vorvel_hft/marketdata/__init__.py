"""The public feed: how a venue makes it, and a library for its subscribers."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vorvel_hft.marketdata.instrument import Instrument, Update
    from vorvel_hft.marketdata.market import Market
    from vorvel_hft.marketdata.subscriber import AsyncSubscriber, Subscriber

__all__ = ["AsyncSubscriber", "Instrument", "Market", "Subscriber", "Update"]

_MODULES = {"Instrument": "instrument", "Update": "instrument", "Market": "market"}


def __getattr__(name: str) -> object:
    """Reading a configuration imports this package, and needs none of them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES.get(name, 'subscriber')}"), name)
