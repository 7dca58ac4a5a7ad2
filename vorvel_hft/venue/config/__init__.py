"""From a file to a checked configuration, and from that to a plan. Nothing here starts a process."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vorvel_hft.venue.config.load import (
        Config,
        data_folder,
        hash_password,
        load_config,
        render_config,
        rings_folder,
        venue_day,
    )

__all__ = [
    "Config",
    "data_folder",
    "hash_password",
    "load_config",
    "render_config",
    "rings_folder",
    "venue_day",
]


def __getattr__(name: str) -> Any:
    """A child needs only the plan, and starts sooner if it does not import the readers of files."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.load"), name)
