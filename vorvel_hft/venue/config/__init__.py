"""From a file to a checked configuration, and from that to a plan. Nothing here starts a process."""

from vorvel_hft.venue.config.load import data_folder, load_config, render_config, rings_folder, venue_day
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.passwords import hash_password

__all__ = [
    "Config",
    "data_folder",
    "hash_password",
    "load_config",
    "render_config",
    "rings_folder",
    "venue_day",
]
