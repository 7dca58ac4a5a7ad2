"""Lets the folder that `vorvel init` wrote stand for its configuration."""

import os
from pathlib import Path


def config_in(path: Path) -> Path:
    """Any other path is returned as it is."""
    return config if os.path.isfile(config := path / "venue.toml") else path


def config_or_data_folder(path: Path) -> Path:
    """A backup may have a copy of the configuration in it, which would lead back to the live venue."""
    return path if os.path.exists(path / "registry.json") else config_in(path)
