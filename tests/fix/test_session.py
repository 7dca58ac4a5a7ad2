"""The parser and the session layer, with no socket, on a clock that the test moves."""

from pathlib import Path

import pytest

from tests.fix.acceptance import run_script
from tests.fix.echo import standard_dictionary
from tests.support.fix_member import values
from tests.support.fix_text import SOH, completed, message, take_message, timestamp
from tests.support.stepped_fix import TABLES
from vorvel_hft.fix._fix import StandaloneSession
from vorvel_hft.fix.dictionary import DICTIONARY_PATH

START_S = 1_772_442_000
ORDER = "11=a|55=X|54=1|60=20260302-09:00:00|38=1|40=1"


class Peer:
    """The application answers each message with its ClOrdID alone."""

    def __init__(self):
        self.now_s, self.delivered = START_S, []
        self.session = StandaloneSession(TABLES, "V", "M", self._answer)
        self.session.connect()

    def _answer(self, fields):
        self.delivered.append(fields)
        return [(tag, value) for tag, value, _ in fields if tag == 11]

    def encode(self, type, seq, body=""):
        return message(f"35={type}|34={seq}|49=M|52={timestamp(self.now_s)}|56=V|{body}".rstrip("|"))

    def feed(self, data, tags="35 34"):
        output = bytearray(self.session.exchange(data, round(self.now_s * 10**9)))
        return [values(dict(fields), tags) for fields in iter(lambda: take_message(output), None)]

    def send(self, type, seq, body="", tags="35 34"):
        return self.feed(self.encode(type, seq, body), tags)

    def log_on(self, seq, more="", tags="35 34"):
        self.session.connect()
        return self.send("A", seq, f"98=0|108=10{more}", tags)

    def at(self, elapsed_s, tags="35"):
        self.now_s = START_S + elapsed_s
        return self.feed(b"", tags)

    def again(self, body=""):
        return f"43=Y|122={timestamp(START_S)}|{body}"


@pytest.fixture
def peer():
    peer = Peer()
    assert peer.log_on(1) == ["A 1"]
    return peer


def test_silence_brings_a_heartbeat_a_test_request_and_a_disconnect(peer):
    assert [peer.at(second) for second in (9.9, 10, 11.9, 12, 23.9)] == [[], ["0"], [], ["1"], []]
    assert not peer.session.closed
    assert (peer.at(24), peer.session.closed) == ([], True)


def test_a_venue_that_was_held_up_still_waits_for_the_answer_to_its_test_request(peer):
    assert [peer.at(second) for second in (100, 111.9)] == [["1"], []]
    assert not peer.session.closed


def test_any_message_answers_a_test_request(peer):
    peer.at(10), peer.at(12)
    peer.send("0", 2)
    assert [peer.at(second) for second in (21.9, 22, 24)] == [[], ["0"], ["1"]]


def test_a_message_may_arrive_a_byte_at_a_time(peer):
    data = peer.encode("D", 2, ORDER) + peer.encode("1", 3, "112=x")
    assert [got for byte in data for got in peer.feed(bytes([byte]))] == ["D 2", "0 3"]


def test_early_messages_wait_for_one_resend_and_are_delivered_in_order(peer):
    assert peer.send("D", 4, ORDER.replace("11=a", "11=c"), "35 7 16") == ["2 2 0"]
    assert peer.send("D", 5, ORDER.replace("11=a", "11=d")) == []
    assert peer.send("D", 2, peer.again(ORDER), "11") == ["a"]
    assert peer.send("4", 3, peer.again("36=4|123=Y"), "11") == ["c", "d"]
    assert peer.send("D", 4, peer.again(ORDER)) == []
    assert len(peer.delivered) == 3


def test_a_resend_that_does_not_come_is_asked_for_again(peer):
    assert peer.send("0", 5) == ["2 2"]
    peer.now_s += 9
    assert peer.send("0", 6) == []
    peer.now_s += 2
    assert peer.send("0", 7, tags="35 7") == ["2 2"]


def test_more_early_messages_than_the_queue_holds_are_left_to_the_resend(peer):
    long = f"{ORDER}|58={'x' * 30_000}"
    for seq in range(3, 10):
        peer.send("D", seq, long)
    assert len(peer.send("0", 2)) == 4
    assert [len(peer.send("D", seq, peer.again(long))) for seq in range(3, 10)] == [0, 0, 0, 0, 1, 1, 1]


def test_a_logon_that_expects_an_earlier_number_gets_the_rest_unasked(peer):
    peer.send("D", 2, ORDER), peer.send("1", 3, "112=x"), peer.send("0", 4, "55=X")
    assert peer.log_on(5, "|789=2", "35 34 43 36 789") == [
        "A 5 - - 6",
        "D 2 Y - -",
        "4 3 Y 4 -",
        "3 4 Y - -",
        "4 5 Y 6 -",
    ]


def test_a_logon_that_is_ahead_is_told_what_is_expected_instead_of_being_asked(peer):
    assert peer.log_on(4, "|789=2", "35 789") == ["A 2"]
    assert peer.send("4", 2, peer.again("36=5|123=Y")) == []
    assert peer.send("1", 5, "112=x") == ["0 3"]


@pytest.mark.parametrize(
    ("seq", "more", "text"),
    [
        (1, "", "MsgSeqNum too low, expecting 2 but received 1"),
        (2, "|789=9", "NextExpectedMsgSeqNum too high, expecting 2 but received 9"),
        (2, "|141=Y", "Wrong MsgSeqNum with ResetSeqNumFlag, expecting 1 but received 2"),
        (1, "|141=Y|55=X", "Tag not defined for this message type: tag 55"),
        (2, "0000", "HeartBtInt must be from 1 to 3600"),
    ],
)
def test_a_refused_logon_says_why_and_resets_nothing(peer, seq, more, text):
    assert (peer.log_on(seq, more, "35 58"), peer.session.closed) == ([f"5 {text}"], True)
    assert peer.log_on(2) == ["A 3"]


def test_after_a_reset_nothing_older_is_resent(peer):
    peer.send("D", 2, ORDER)
    assert peer.log_on(1, "|141=Y", "35 34 141") == ["A 1 Y"]
    peer.send("1", 2, "112=x")
    assert peer.send("2", 3, "7=1|16=0", "35 34 36") == ["4 1 3"]


@pytest.mark.parametrize(
    ("type", "body", "reason_and_tag"),
    [
        ("0", "55=X", "2 55"),
        ("0", "112=a|43=N", "14 43"),
        ("0", "0112=a", "0 112"),
        ("0", "115=", "4 115"),
        ("0", "43=Y", "1 122"),
        ("2", "7=5|16=4", "5 16"),
        ("2", "7=0|16=0", "5 7"),
        ("4", "123=Y|36=2", "5 -"),
        ("D", f"{ORDER}|432=20260229", "6 432"),
        ("D", f"{ORDER}|126=20260302-24:00:00", "6 126"),
        ("D", f"{ORDER}|44=1.2.3", "6 44"),
        ("D", f"{ORDER}|44=1e3", "6 44"),
        ("D", f"{ORDER}|355=abc", "14 355"),
        ("D", f"{ORDER}|453=1|452=3|448=1", "15 452"),
        ("D", f"{ORDER}|453=1|448=1|452=3|452=3", "15 452"),
        ("D", f"{ORDER}|453=2|448=1|448=2|452=3", "1 452"),
        ("D", f"{ORDER}|453=0|448=1|452=3", "16 453"),
        ("D", f"{ORDER}|448=1", "2 448"),
        ("i", "117=a|296=1|302=a|295=2|299=a|55=X", "16 295"),
    ],
)
def test_a_message_that_breaks_a_rule_is_rejected_and_uses_up_its_number(peer, type, body, reason_and_tag):
    assert peer.send(type, 2, body, "35 45 373 371") == [f"3 2 {reason_and_tag}"]
    assert (peer.send("1", 3, "112=x"), peer.delivered) == (["0 3"], [])


def test_a_reset_cannot_go_back(peer):
    assert peer.send("4", 0, "36=1", "35 373") == ["3 5"]
    assert peer.send("1", 2, "112=x") == ["0 3"]


def test_a_data_field_may_hold_a_whole_message(peer):
    inner = peer.encode("5", 3).decode()
    peer.send("D", 2, f"{ORDER}|354={len(inner)}|355={inner}|453=0")
    assert (355, inner.encode(), 0) in peer.delivered[0]
    assert peer.send("1", 3, "112=x") == ["0 3"]


def test_text_that_is_sent_back_is_cut_and_has_no_control_character(peer):
    assert peer.send("1", 2, f"112=a\nb\x00{'c' * 999}", "112") == [f"a?b?{'c' * 252}"]


@pytest.mark.parametrize(
    "garble",
    [
        lambda good: good[:-4] + b"256\x01",
        lambda good: good.replace(b"34=", b"3x="),
        lambda good: good.replace(b"\x019=", b"\x019=-"),
        lambda good: b"\x00" * 100_000,
        lambda good: b"8=FIX" * 5000,
        lambda good: completed(f"8=FIX.4.4{SOH}35=D{SOH}34=2{SOH}354=9{SOH}355=ab{SOH}"),
    ],
)
def test_what_is_garbled_is_ignored(peer, garble):
    good = peer.encode("1", 2, "112=x")
    assert peer.feed(garble(good) + b"\x01" * 32) == []
    assert peer.feed(good) == ["0 2"]


@pytest.mark.parametrize(
    "data",
    [b"8=FIX.4.4\x019=32769\x01", message("35=0" + "|1=" * 2048), b"8=FIX.4.4\x019=5\x01" + b"x" * 40_000],
)
def test_a_message_that_is_too_large_ends_the_connection(peer, data):
    assert (peer.feed(data), peer.session.closed) == (["5 2"], True)


def test_a_message_without_a_number_ends_the_connection(peer):
    assert (peer.feed(message("35=0|49=M|56=V")), peer.session.closed) == (["5 2"], True)


def test_after_the_venues_logout_an_order_keeps_its_number_for_the_next_logon(peer):
    late = message(f"35=0|34=2|49=M|52={timestamp(START_S - 121)}|56=V")
    assert peer.feed(late, "35 373") == ["3 10", "5 -"]
    assert (peer.send("D", 3, ORDER), peer.delivered) == ([], [])
    assert (peer.at(2), peer.session.closed) == ([], True)
    assert peer.log_on(4, tags="35 7") == ["A -", "2 3"]


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("scripts").glob("*.def")), ids=lambda path: path.stem
)
def test_a_case_of_the_session_specification_passes_over_a_socket(path):
    if not standard_dictionary():
        pytest.skip("the standard FIX44.xml comes with quickfix-py")
    assert run_script(path.read_text(), standard_dictionary()) is None


def test_the_runner_of_scripts_tells_a_right_answer_from_a_wrong_one():
    logon = "I8=FIX.4.4|35=A|34=1|49=TW44|52=<TIME>|56=ISLD|98=0|108=30|"
    answer = "E8=FIX.4.4|9=0|35=A|34=1|49=ISLD|52=00000000-00:00:00|56=TW44|98=0|108=30|10=0|"

    def run(*steps):
        return run_script("\n".join(["iCONNECT", *steps]).replace("|", SOH), DICTIONARY_PATH)

    assert run(logon, answer, "iDISCONNECT") is None
    assert run(logon, answer.replace("108=30", "108=31")).startswith("line 3: expected")
    assert "expected a disconnect" in run(logon, "eDISCONNECT")
    assert "got a disconnect" in run(logon.replace("<TIME>", "<TIME-125>"), answer)
