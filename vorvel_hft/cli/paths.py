"""Finds the configuration or the data folder that a command line names."""

import os
from collections.abc import Mapping
from pathlib import Path

CONFIG_VARIABLE = "VORVEL_CONFIG"
CONFIG_HELP = f"The venue's TOML file or its data folder. By default ${CONFIG_VARIABLE}, or venue.toml."


def named_path(given: Path | str | None) -> Path:
    return Path(given or os.environ.get(CONFIG_VARIABLE) or "venue.toml")


def data_dir_in(config: Path, tables: Mapping[str, object]) -> Path:
    """Nothing else is read, so no fault elsewhere in the files keeps the operator out."""
    venue = tables.get("venue")
    name = venue.get("data_dir", "data") if isinstance(venue, dict) else "data"
    return Path(os.path.normpath(config.parent.resolve() / os.path.expanduser(str(name))))


def config_in(path: Path) -> Path:
    """The folder that `vorvel init` wrote stands for its configuration. Any other path is left as it is."""
    return config if os.path.isfile(config := path / "venue.toml") else path


def config_or_data_folder(path: Path) -> Path:
    """A backup may have a copy of the configuration in it, which would lead back to the live venue."""
    return path if os.path.exists(path / "registry.json") else config_in(path)
