"""What vorvel init writes."""

import os
import stat
import tomllib
from datetime import date, datetime

import argon2
import pytest

from vorvel_hft.errors import UserError
from vorvel_hft.reference.summary import irregular_listings
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.init import init


def credentials(folder):
    return tomllib.loads((folder / "credentials.toml").read_text("utf-8"))["sessions"]


def has_valid_check_digit(isin):
    digits = [int(digit) for character in isin for digit in str(int(character, 36))][::-1]
    return (sum(digits[::2]) + sum(sum(divmod(2 * digit, 10)) for digit in digits[1::2])) % 10 == 0


def test_the_credentials_fit_the_configuration(folder):
    said = init(folder, None)
    config, sessions = load_config(folder / "venue.toml"), credentials(folder)
    assert list(sessions) == ["BROKER1", "BROKER2", "SPECIALIST1", "MAKER1"]
    for session in config.sessions:
        entry = sessions[session.name]
        assert argon2.PasswordHasher().verify(session.password_hash, entry["password"])
        assert (entry["address"], entry["socket"]) == ("127.0.0.1:9400", config.gateways[0].socket)
        assert entry["password"] not in said + (folder / "venue.toml").read_text("utf-8")
    assert len({entry["password"] for entry in sessions.values()}) == 4
    assert stat.S_IMODE((folder / "credentials.toml").stat().st_mode) == 0o600
    assert (config.gateways[0].port, config.metrics.port, config.venue.clock_start) == (9400, 9401, None)
    assert all(has_valid_check_digit(instrument.isin) for instrument in config.instruments)
    assert config.instruments[0].maturity > date.today()
    assert f"vorvel run {folder}/venue.toml" in said
    assert "--clock" in said


def test_the_data_is_in_csv_files_and_covers_every_segment(folder):
    init(folder, None)
    config = load_config(folder / "venue.toml")
    segments = {one.segment: one.isin for one in config.instruments}
    assert set(segments) == {"bonds", "equities", "certificates", "auction", "rfq"}
    assert segments["rfq"] == segments["bonds"]
    assert len(list(folder.glob("*.csv"))) == 5
    assert not config.notes
    assert not list(irregular_listings(config.reference))


def test_the_bond_outlives_any_clock(folder):
    clock = datetime(2090, 3, 1, 10)
    init(folder, clock)
    config = load_config(folder / "venue.toml")
    assert config.venue.clock_start == clock
    assert config.instruments[0].maturity > clock.date()


@pytest.mark.parametrize("name", ["d" * 120, 'città "1" $x'])
def test_a_long_or_odd_folder_name_works(folder, name):
    init(folder / name, None)
    socket = load_config(folder / name / "venue.toml").gateways[0].socket
    assert credentials(folder / name)["MAKER1"]["socket"] == socket


@pytest.mark.parametrize("name", ["venue.toml", "credentials.toml", "rates.csv"])
def test_nothing_is_overwritten_or_half_written(folder, name):
    (folder / name).write_text("mine")
    with pytest.raises(UserError, match=f"{name} already exists"):
        init(folder, None)
    assert os.listdir(folder) == [name]
    assert (folder / name).read_text() == "mine"


def test_an_hour_that_rome_skips_is_refused(folder):
    with pytest.raises(UserError, match="--clock: Rome's clocks skip"):
        init(folder, datetime(2026, 3, 29, 2, 30))
