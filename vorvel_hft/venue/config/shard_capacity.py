"""Foresees a start's refusal for want of capacity on one shard, which depends on the ledger's numbering."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from vorvel_hft.errors import UserError
from vorvel_hft.operations import preflight
from vorvel_hft.operations.ledger import Ledger
from vorvel_hft.operations.loading import Load
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.state import State
from vorvel_hft.reference.calendar import midnight
from vorvel_hft.venue.config.admin_inputs import files_of, sizes_of
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.data_folder import DataFolder


def check_shard_capacity(config: Config, day: date) -> None:
    """Raises what a start would, if the files' listings or auction shares overfill a shard."""
    listings = sum(len(instrument.listed) for instrument in config.instruments) + len(config.agreements)
    shares = sum(instrument.segment == "auction" for instrument in config.instruments)
    if listings <= config.capacity.listings_max and shares <= preflight.AUCTION_SHARES_MAX:
        return  # one shard could hold them all
    state, files = State(), files_of(config)
    with suppress(UserError):  # it may be another user's; a new venue's numbers then serve
        state = State.of(Ledger(DataFolder(Path(config.venue.data_dir)).ledger).entries)
    sizes = sizes_of(config.capacity, config.venue.shards)
    try:
        preflight.checked_state(state, Load(state, files, day).change, sizes, midnight(day), files.places)
    except Refusal as refusal:
        raise UserError(f"{config.path}: {refusal}") from None
