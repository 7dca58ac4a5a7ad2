"""What vorvel init writes."""

import os
import re
import stat
import tomllib
from datetime import date, datetime
from pathlib import Path

import argon2
import pytest
from stdnum import isin

from vorvel_hft.errors import UserError
from vorvel_hft.reference.summary import irregular_listings
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.init import init

UNITS = Path(__file__).parents[3] / "systemd"


def credentials(folder):
    return tomllib.loads((folder / "credentials.toml").read_text("utf-8"))["sessions"]


def ports(config):
    gateway = config.gateways[0]
    return [gateway.port, config.metrics.port, gateway.fix.port, config.web.port, config.feed.port]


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
    assert (ports(config), config.venue.clock_start) == ([9400, 9401, 0, 0, 0], None)
    assert all(isin.is_valid(instrument.isin) for instrument in config.instruments)
    assert config.instruments[0].maturity > date.today()
    assert f"vorvel run {folder}/venue.toml" in said
    assert "--clock" in said


def test_a_first_port_fixes_them_all(folder):
    said = init(folder, first_port=65_531)
    assert ports(load_config(folder / "venue.toml")) == [65_531, 65_532, 65_533, 65_534, 65_535]
    assert credentials(folder)["BROKER1"]["address"] == "127.0.0.1:65531"
    assert "127.0.0.1:65531" in said


@pytest.mark.parametrize("port", [-1, 0, 65_532])
def test_a_first_port_that_leaves_no_room_for_five_is_refused(folder, port):
    with pytest.raises(UserError, match=f"--port: {port} .* from 1 to 65531"):
        init(folder, first_port=port)
    assert os.listdir(folder) == []


def test_under_systemd_no_port_moves_and_all_is_written_where_the_units_may(folder):
    init(folder, systemd=True)
    config = load_config(folder / "venue.toml")
    gateway, common = config.gateways[0], (UNITS / "vorvel-.service.d" / "10-common.conf").read_text()
    state, run = (re.search(f"^{key}Directory=(.*)", common, re.M)[1] for key in ("State", "Runtime"))
    assert Path(config.venue.data_dir).parent == Path("/var/lib", state)
    transient = (config.venue.run_dir, gateway.socket, config.feed.socket)
    assert {Path(path).parent for path in transient} == {Path("/run", run)}
    assert credentials(folder)["BROKER1"]["socket"] == gateway.socket
    assert (gateway.socket_mode, config.feed.socket_mode) == (0o660, 0o660)
    assert ports(config) == [9400, 9401, 9402, 9403, 9404]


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


@pytest.mark.parametrize(("day", "is_told"), [(1, True), (2, False)])
def test_a_clock_on_a_closed_day_is_told_the_next_open_one(folder, day, is_told):
    said = init(folder, datetime(2026, 3, day, 10))
    assert ("That day is closed. To trade at once, set clock_start = 2026-03-02T10:00:00" in said) == is_told


def test_outside_a_checkout_it_names_the_installed_manual(folder, monkeypatch):
    page = folder / "share" / "vorvel" / "docs" / "operations.md"
    page.parent.mkdir(parents=True)
    page.touch()
    monkeypatch.setattr("sys.prefix", str(folder))
    assert str(page) in init(folder / "etc", systemd=True)
