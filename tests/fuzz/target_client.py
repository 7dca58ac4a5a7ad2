"""A venue's bytes, into the client's codec and session. They are taken, or refused as a ProtocolError."""

import contextlib

from tests.fuzz.stories import STORIES, told
from vorvel_hft.client.session import ProtocolError, Session
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import Download, LoginResponse, LoginResponsePosition, Logout, Report

EXTENSIONS = []


def seeds():
    response = LoginResponse(
        epoch=1, next_seq=1, window=256, replay_complete=True, positions=(LoginResponsePosition(),)
    )
    return [
        b"".join(one.encode() for one in (response, *reports, Logout()))
        for story in STORIES
        for events in [told(story)[1]]
        for session in (1, 2, 3, 4)
        if (reports := [one for one in events if isinstance(one, Report) and one.session == session])
    ]


def split(data):
    frames = []
    with contextlib.suppress(codec.CodecError):
        frames.extend(codec.frames(data))
    return [*frames, data[sum(map(len, frames)) :]]


def run(data, folder):
    session = Session("A", "b", 1000, False)
    session.connected()
    with contextlib.suppress(ProtocolError):
        for event in session.receive(data, 0):
            if isinstance(event, LoginResponse) and session.has_room(Download()):
                session.submit(Download())
        session.connected()
        session.take_output(0)
