"""Binding ports and sockets."""

import socket
import stat

import pytest

from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.ipc.listeners import bound_address, format_address, listen_tcp, listen_unix


def test_a_port_can_be_bound_again_straight_after_a_stop():
    with listen_tcp("127.0.0.1", 0, "metrics") as first, socket.create_connection(first.getsockname()):
        host, port = first.getsockname()
        first.accept()[0].close()
    with listen_tcp(host, port, "metrics") as second:
        assert bound_address(second) == f"127.0.0.1:{port}"


def test_an_ipv6_address_is_written_in_brackets():
    assert format_address("::1", 9400) == "[::1]:9400"


def test_a_stale_socket_is_replaced_and_a_live_one_is_not(folder):
    path = folder / "gateway.sock"
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(path))
    with listen_unix(str(path), 0o660, "socket"):
        assert stat.S_IMODE(path.stat().st_mode) == 0o660
        with pytest.raises(Fault, match="already in use"), listen_unix(str(path), 0o600, "socket"):
            pass
        assert path.is_socket()
    assert not path.exists()


def test_a_file_at_the_sockets_path_is_kept(folder):
    path = folder / "notes.txt"
    path.write_text("mine")
    with pytest.raises(Fault, match="exists and is not a socket"), listen_unix(str(path), 0o600, "socket"):
        pass
    assert path.read_text() == "mine"
