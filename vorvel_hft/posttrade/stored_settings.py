"""The last start's [posttrade] table, which the data folder keeps for a report that is given nothing else."""

from pathlib import Path
from typing import Any, Literal

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.posttrade.settings import PostTradeSettings
from vorvel_hft.tables import Table

SETTINGS_FILE = "posttrade.json"


class StoredSettings(Table, frozen=True, kw_only=True):
    version: Literal[1] = 1
    posttrade: PostTradeSettings


def stored_tables(data_dir: Path) -> dict[str, Any]:
    """As a configuration would have them."""
    path = data_dir / SETTINGS_FILE
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=StoredSettings)
    except FileNotFoundError:
        return {}
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise UserError(f"{path}: it cannot be read ({error}); name the venue's TOML file instead") from None
    return {"posttrade": msgspec.to_builtins(stored.posttrade)}
