"""TLS on a real venue's port, and the faults of its files."""

import asyncio
import os
import resource
import socket
import ssl
from collections import deque
from contextlib import ExitStack, closing

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from tests.support.operator import Operator
from tests.support.raw_member import RawMember, login_request
from tests.support.shorthand import briefly, buy, cancel
from tests.support.small_venue import PASSWORD, write_config
from tests.support.waiting import metric, wait_until
from vorvel_hft.client import Client, Disconnected, DropCopyClient
from vorvel_hft.errors import UserError
from vorvel_hft.gateway.tls import server_context
from vorvel_hft.gateway.tls_front import TlsFront
from vorvel_hft.gateway.tls_settings import TlsSettings
from vorvel_hft.monitor.descriptors import REFUSAL
from vorvel_hft.venue.config import load_config
from vorvel_hft.wire.messages import LoginResponse

AUTHORITY = trustme.CA()
VENUE = AUTHORITY.issue_cert("127.0.0.1")
TLS = {"certificate": "venue.pem", "key": "venue.key"}


@pytest.fixture(autouse=True)
def files(folder):
    VENUE.cert_chain_pems[0].write_to_path(folder / "venue.pem")
    VENUE.private_key_pem.write_to_path(folder / "venue.key")
    AUTHORITY.cert_pem.write_to_path(folder / "authority.pem")


def trusting(certificate=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    AUTHORITY.configure_trust(context)
    if certificate:
        certificate.configure_cert(context)
    return context


class TlsMember(RawMember):
    def __init__(self, venue, context):
        super().__init__(venue.endpoints.gateways[0], "tcp")
        self.socket = context.wrap_socket(
            self.socket, server_hostname="127.0.0.1", suppress_ragged_eofs=False
        )

    def _read_socket(self):
        return self.socket.recv(1 << 16)


@pytest.fixture
def connect():
    with ExitStack() as stack:

        def connect(venue, context=None):
            stack.callback((member := TlsMember(venue, context or trusting())).close)
            return member

        yield connect


def test_a_member_trades_under_tls_while_others_stall_or_speak_plainly(start_venue, connect):
    sessions = [
        {"name": "HERE", "member": "BROKER1", "allow": ["127.0.0.1"], "window": 128},
        {"name": "AWAY", "member": "BROKER2", "allow": ["192.0.2.1"]},
    ]
    venue = start_venue(gateways=[{"name": "main", "tls": TLS, "pending_logins_max": 4}], sessions=sessions)
    with Operator(venue) as operator:
        stalled = [operator.connect() for _ in range(6)]
        assert stalled[0].rest() == []
        plain = operator.connect()
        plain.write(login_request("HERE").encode())
        assert b"\xeb\x50" not in plain._read_socket()
        assert briefly([connect(venue).log_in("AWAY")]) == ["logout bad_credentials"]

        member = connect(venue)
        member.log_in("HERE", cancel_on_disconnect=True)
        assert operator.sessions()["HERE"]["peer"] == "{}:{}".format(*member.socket.getsockname())
        for _ in range(10):
            member.send(*[cancel("none")] * 1000)  # more than the buffers hold of their answers
        assert len(member.take(10_000)) == 10_000
        assert briefly(member.ask(buy("a"))) == ["accepted a"]
        assert metric(venue, "vorvel_gateway_failed_logins_total") == 1
        assert metric(venue, "vorvel_gateway_full_windows_total") > 0
        member.close()

        def resumed():
            again = connect(venue)
            return again if isinstance(again.log_in("HERE", **member.resumption()), LoginResponse) else None

        member = wait_until(resumed)
        assert briefly(member.take(1)) == ["cancelled a disconnect"]
        venue.process.terminate()
        assert briefly(member.rest()) == ["logout shutdown"]
        member.close()
    assert (venue.stop(), venue.stderr) == (0, "")


@pytest.mark.system
def test_credentials_come_from_systemd_and_client_certificates_can_be_required(
    start_venue, connect, folder, monkeypatch
):
    tls = TLS | {"key": "credential:venue.key", "client_authorities": "authority.pem"}
    options = {"gateways": [{"name": "main", "tls": tls}]}
    with pytest.raises(UserError, match=r"add LoadCredential=venue\.key:PATH"):
        start_venue(**options)
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(folder))
    venue = start_venue(**options)
    for certificate in (None, trustme.CA().issue_cert("member.example")):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            connect(venue, trusting(certificate)).log_in("BROKER1")
    context = trusting(AUTHORITY.issue_cert("member.example"))
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    assert connect(venue, context).log_in("BROKER1").member == "BROKER1"


def test_the_client_library_checks_the_venues_certificate_and_then_works_as_ever(start_venue):
    sessions = [
        {"name": "TRADER", "member": "BROKER1"},
        {"name": "COPY", "member": "BROKER1", "drop_copy": True},
    ]
    venue = start_venue(gateways=[{"name": "main", "tls": TLS}], sessions=sessions)
    for open_session, name in ((Client.connect, "TRADER"), (DropCopyClient, "COPY")):
        with pytest.raises(Disconnected, match="TLS connection failed: unable to get local issuer"):
            open_session(venue.address, name, PASSWORD, tls=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
    with (
        DropCopyClient(venue.address, "COPY", PASSWORD, tls=trusting()) as copies,
        Client.connect(venue.address, "TRADER", PASSWORD, tls=trusting()) as client,
    ):
        client.mass_cancel()
        assert briefly([copies.next_report(20).report]) == ["done mass_cancel 0"]


@pytest.mark.parametrize("start", [b"", b"\xef\xbb\xbf", b"Bag Attributes\r\n"])
def test_one_file_from_windows_may_hold_both_the_key_and_the_certificate(folder, start):
    both = VENUE.private_key_and_cert_chain_pem.bytes()
    (folder / "both.pem").write_bytes(start + both.replace(b"\n", b"\r\n"))
    context = server_context(TlsSettings(certificate=str(folder / "both.pem"), key=str(folder / "both.pem")))
    assert context.minimum_version == ssl.TLSVersion.TLSv1_2


def test_a_side_that_stops_reading_stops_the_other_and_a_closed_acceptor_frees_the_connection(
    folder, monkeypatch
):
    monkeypatch.setattr("vorvel_hft.gateway.tls_front.LINGER_S", 0.1)
    settings = TlsSettings(certificate=str(folder / "venue.pem"), key=str(folder / "venue.key"))

    def fill(connection):
        connection.settimeout(0.3)
        with pytest.raises(TimeoutError):
            deque((connection.sendall(bytes(1 << 16)) for _ in range(2000)), 0)

    async def story():
        ends = asyncio.Queue()
        listener = socket.create_server(("127.0.0.1", 0))
        front = TlsFront(listener, server_context(settings), lambda end, _: ends.put(end), 20, 4)
        plain = socket.create_connection(listener.getsockname(), 20)
        with trusting().wrap_socket(plain, server_hostname="127.0.0.1") as member:
            with await ends.get() as acceptors_end:
                fill(member)
                fill(acceptors_end)
            front.stop_listening()
            await front.close()

    before = len(os.listdir("/proc/self/fd"))
    asyncio.run(story())
    assert len(os.listdir("/proc/self/fd")) <= before


def encrypted_key():
    key = serialization.load_pem_private_key(VENUE.private_key_pem.bytes(), None)
    secrecy = serialization.BestAvailableEncryption(b"secret")
    return key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, secrecy)


@pytest.mark.parametrize(
    ("key", "content", "problem"),
    [
        ("certificate", None, "No such file"),
        ("certificate", b"", "holds no certificate"),
        ("certificate", VENUE.private_key_pem.bytes(), "holds no certificate"),
        ("certificate", VENUE.cert_chain_pems[0].bytes()[:200], "holds no certificate"),
        ("key", b"\xff\x00", "holds no private key"),
        ("key", AUTHORITY.private_key_pem.bytes(), "is not the key of"),
        ("key", encrypted_key(), "is encrypted"),
        ("client_authorities", b"none", "holds no certificate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_its_key(folder, key, content, problem):
    if content is not None:
        (folder / "bad.pem").write_bytes(content)
    with pytest.raises(UserError, match=rf"gateways\[0\]\.tls\.{key}: .*bad\.pem.*{problem}"):
        load_config(write_config(folder, gateways=[{"name": "main", "tls": TLS | {key: "bad.pem"}}]))


@pytest.mark.system
def test_connections_under_tls_leave_the_reserve_of_descriptors(start_venue):
    sessions = [{"name": f"S{number}", "member": "BROKER1"} for number in range(32)]
    venue = start_venue(idle="block", gateways=[{"name": "main", "tls": TLS}], sessions=sessions)
    [worker] = venue.endpoints.workers.values()
    resource.prlimit(worker, resource.RLIMIT_NOFILE, (128, 128))
    with ExitStack() as stack:
        for session in sessions:
            member = stack.enter_context(closing(TlsMember(venue, trusting())))
            if not isinstance(member.log_in(session["name"]), LoginResponse):
                break
        assert member.response.text == REFUSAL
        assert len(os.listdir(f"/proc/{worker}/fd")) < 128 - 32
