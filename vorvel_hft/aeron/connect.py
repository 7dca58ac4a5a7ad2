"""From the [aeron] table to a client, and to channels between this host and another."""

import os
from hashlib import blake2s

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.aeron._aeron import AeronChannel, Client
from vorvel_hft.aeron.library import load_library
from vorvel_hft.aeron.settings import AeronSettings, Peer
from vorvel_hft.transport._transport import Clock

TERM_BYTES = 1 << 20  # the least that carries a log's largest block


def directory_of(settings: AeronSettings, run_dir: str | os.PathLike[str]) -> str:
    return settings.directory or os.path.join(run_dir, "aeron")


def connect(
    settings: AeronSettings,
    run_dir: str | os.PathLike[str],
    clock: Clock,
    counters: NDArray[np.int64] | None = None,
) -> Client:
    return Client(load_library(settings.library), directory_of(settings, run_dir), clock, counters)


def channel_to(client: Client, settings: AeronSettings, peer: Peer, topic: str) -> AeronChannel:
    return client.open(
        send=(_with_term_length(peer.channel), stream_of(settings.name, peer.name, topic)),
        receive=(settings.channel, stream_of(peer.name, settings.name, topic)),
    )


def stream_of(sender: str, receiver: str, topic: str) -> int:
    """Both ends can work it out, and hosts that share a driver or a multicast group keep apart."""
    return int.from_bytes(blake2s(f"{sender} {receiver} {topic}".encode(), digest_size=4).digest()) >> 1 or 1


def _with_term_length(uri: str) -> str:
    """An external driver's default may be too short for a message, or 16 times what is needed."""
    return uri if "term-length=" in uri else f"{uri}{'|' if '?' in uri else '?'}term-length={TERM_BYTES}"
