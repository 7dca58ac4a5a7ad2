"""The Python codec's limits, its errors, and its patience with later versions."""

import datetime
import decimal
import struct
from decimal import Decimal

import pytest

from vorvel_hft.wire import codec
from vorvel_hft.wire.codec import CodecError
from vorvel_hft.wire.messages import (
    TEMPLATES,
    Cancel,
    Done,
    Heartbeat,
    LoginRequest,
    LoginRequestPosition,
    MassQuote,
    MassQuoteEntry,
    NewOrder,
    Reject,
    Side,
)


def reframed(frame):
    return struct.pack(">I", len(frame)) + bytes(frame[4:])


def test_a_frame_is_the_two_headers_and_the_block():
    frame = Cancel(seq=1, instrument=2, ref="A").encode()
    assert frame.hex(" ", -2) == (
        "0000 002e eb50 2000 0c00 0100 0100 0100 0000 0000 0000 0200 0000 4100" + " 0000" * 9
    )


@pytest.mark.parametrize(
    ("text", "fixed"),
    [("0", 0), ("0.0001", 1), ("-1.5", -15_000), ("100", 1_000_000), ("922337203685477.5807", 2**63 - 1)],
)
def test_decimals_are_exact_whatever_the_callers_context(text, fixed):
    with decimal.localcontext(prec=2):
        assert codec.to_fixed(Decimal(text)) == fixed
        assert str(codec.from_fixed(fixed)) == text


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("price", Decimal("1.00001"), "more than 4 decimals"),
        ("price", Decimal("1." + "0" * 60 + "1"), "more than 4 decimals"),
        ("price", 1.5, "not a Decimal"),
        ("price", Decimal("NaN"), "out of range"),
        ("price", Decimal("1e999999"), "out of range"),
        ("price", Decimal("922337203685477.5808"), "out of range"),
        ("price", Decimal("-922337203685477.5808"), "out of range"),  # it would read as none
        ("qty", 2**63, "out of range"),
        ("qty", 1.0, "integer"),
        ("instrument", -1, "out of range"),
        ("ref", "x" * 21, "at most 20"),
        ("ref", "caffè", "ASCII"),
        ("ref", "a\0b", "printable"),
        ("expire_date", datetime.date(1969, 12, 31), "out of range"),
        ("expire_date", datetime.date(2149, 6, 6), "out of range"),  # it would read as none
    ],
)
def test_a_value_that_does_not_fit_is_refused_by_name(field, value, cause):
    with pytest.raises(CodecError, match=f"NewOrder.{field}: .*{cause}"):
        NewOrder(side=Side.BUY, **{field: value}).encode()


def test_an_error_never_repeats_a_password():
    with pytest.raises(CodecError) as caught:
        LoginRequest(password="segretò").encode()
    assert "segret" not in str(caught.value)


def test_no_frame_over_the_limit_is_made():
    with pytest.raises(CodecError, match="over the limit of 8192"):
        MassQuote(entries=(MassQuoteEntry(),) * 200).encode()


def test_frames_are_found_wherever_the_stream_is_cut():
    first, second = Heartbeat().encode(), Cancel().encode()
    stream = first + second
    for cut in range(len(stream) + 1):
        whole = (cut >= len(first)) + (cut == len(stream))
        assert list(codec.frames(stream[:cut])) == [first, second][:whole]


@pytest.mark.parametrize(("length", "encoding"), [(13, 0xEB50), (8193, 0xEB50), (14, 0x5BE0)])
def test_a_bad_framing_header_is_refused_before_its_body_arrives(length, encoding):
    with pytest.raises(CodecError, match="not a frame"):
        codec.frame_length(struct.pack(">IH", length, encoding))


@pytest.mark.parametrize("offset", [8, 10], ids=["template", "schema"])
def test_an_unknown_message_is_skipped(offset):
    frame = bytearray(Heartbeat().encode())
    frame[offset] = 99
    assert codec.decode(frame, TEMPLATES) is None


def test_longer_blocks_and_entries_are_skipped_over():
    request = LoginRequest(epoch=7, positions=tuple(LoginRequestPosition(last_report_seq=n) for n in (5, 6)))
    size = LoginRequest.LAYOUT.struct.size
    frame = bytearray(request.encode()[: 14 + size]) + b"new" + struct.pack("<HHQ2xQ2x", 10, 2, 5, 6)
    struct.pack_into("<H", frame, 6, size + 3)
    assert codec.decode(reframed(frame), TEMPLATES) == request


def test_unknown_enum_values_and_flags_are_kept():
    reject = codec.decode(Reject(reason=200, report_flags=129).encode(), TEMPLATES)
    assert (reject.reason.name, reject.reason, reject.report_flags) == ("UNKNOWN_200", 200, 129)


@pytest.mark.parametrize("message", [Done(), MassQuote(entries=(MassQuoteEntry(),))])
def test_a_truncated_message_is_refused(message):
    frame = message.encode()
    for length in range(14, len(frame)):
        with pytest.raises(CodecError):
            codec.decode(reframed(frame[:length]), TEMPLATES)
