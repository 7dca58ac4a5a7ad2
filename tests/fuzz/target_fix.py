"""Members' FIX messages, through the parser, the session layer and the translation into a real engine.

All that comes back must fit the dictionary, no command may be malformed, and after a crash the log must
resend what was sent. An input is lines: a byte that says who sends and how, and then a type and fields.
"""

from tests.support.rfq_listing import ON_REQUEST, rfq_listing
from tests.support.shorthand import BOND, BROKER1, BROKER2, MAKER, MILLISECOND, RFE_ETP, SHARE, SPECIALIST
from tests.support.stepped_fix import SteppedFix, isin
from tests.support.stepped_venue import CONTROL

EXTENSIONS = ["vorvel_hft.fix._fix"]

SESSION_BITS = 0x03
RAW, SKIP_A_NUMBER, WAIT_FIRST = 0x04, 0x08, 0x10
_SENT = "60=20260302-09:00:00"
_BOND, _SHARE, _ETP, _RFQ = (f"55={isin(one)}" for one in (BOND, SHARE, RFE_ETP, ON_REQUEST))
_ORIGIN = "453=2|448=7|447=P|452=3|448=8|452=122|1724=5|2593=1|2594=4|2595=Y"
_RFQ_ID = 1 << 30  # the first on shard 0
STORIES = [
    [
        (BROKER1, f"D|11=a|{_BOND}|54=1|{_SENT}|38=10|40=2|44=100.00|59=6|432=20260304|{_ORIGIN}"),
        (BROKER2, f"D|11=b|{_BOND}|54=2|{_SENT}|38=4|40=K|354=3|355=a|b"),
        (BROKER1, f"G|41=a|11=c|{_BOND}|54=1|{_SENT}|38=20|40=2|44=99.5"),
        (BROKER1, f"D|97=Y|11=a|{_BOND}|54=1|{_SENT}|38=10|40=1|59=6|126=20260302-15:00:00.000"),
        (BROKER1, f"H|11=c|790=s|{_BOND}|54=1"),
        (BROKER1, f"F|41=c|11=d|{_BOND}|54=1|{_SENT}"),
        (BROKER1, f"q|11=e|530=1|{_BOND}|9005=Y|{_SENT}"),
    ],
    [
        (SPECIALIST, f"S|117=q|{_ETP}|132=24.9|133=25.1|134=100|135=100|9002=1"),
        (BROKER1, f"D|11=a|{_ETP}|54=1|{_SENT}|38=10|40=2|44=25.1"),
        (SPECIALIST, f"S|131=RFE4-1|117=r|{_ETP}|132=24.9|133=25.1|134=100|135=100|301=1"),
        (MAKER, f"i|117=m|293=5|296=1|302=s|295=2|299=e|{_SHARE}|132=9.9|299=f|{_BOND}|132=1|9004=2"),
        (MAKER, f"Z|117=z|298=1|295=2|{_SHARE}|{_BOND}|9004=1"),
        (MAKER, "Z|117=z|298=4"),
    ],
    [
        (BROKER1, f"R|131=r|146=1|{_RFQ}|54=1|38=2000000|453=2|448=MAKER1|452=35|448=SPECIALIST1|452=35"),
        (MAKER, f"S|131={_RFQ_ID}|117=a|{_RFQ}|133=100.1|135=2000000"),
        (SPECIALIST, f"AG|131={_RFQ_ID}|658=10|146=1|{_RFQ}"),
        (BROKER1, f"AJ|693=h|131=r|117=1|694=1|{_RFQ}|54=1"),
        (MAKER, f"Z|131={_RFQ_ID}|117=w|298=1|295=1|{_RFQ}"),
        (BROKER1, f"AJ|693=h|131=r|694=6|{_RFQ}"),
    ],
    [
        (BROKER1, "x|320=l|559=4"),
        (BROKER1, f"e|324=s|{_BOND}|263=0"),
        (BROKER1, f"e|324=s|{_BOND}|263=1"),
        (BROKER1, f"V|262=v|263=1|264=2|267=2|269=0|269=2|146=2|{_BOND}|{_SHARE}|1300=rfq"),
        (BROKER1, "V|262=v|263=2|264=0"),
    ],
    [
        (BROKER1, "1|115=a|129=b|112=t"),
        (BROKER1 + SKIP_A_NUMBER, "2|7=1|16=0"),
        (BROKER1, "4|43=Y|122=20260101-00:00:00|123=Y|36=9"),
        (BROKER1, "4|36=7"),
        (BROKER2 + RAW, "8=FIX.4.4|9=5|35=0|10=163|"),
        (BROKER2, "A|98=0|108=5|141=Y|789=1"),
        (BROKER1 + WAIT_FIRST, "5|58=bye"),
    ],
]


def seeds():
    return [b"".join(b"%c%s\n" % (0x3F + how, text.encode()) for how, text in story) for story in STORIES]


def split(data):
    return data.splitlines(keepends=True)


def run(data, folder):
    stepped, initiators, told = SteppedFix(folder, rate=100), {}, {}
    for command in rfq_listing():
        stepped.shards[0].rings[CONTROL].offer(command.encode(), stepped.clock.now())
    with stepped.sockets:
        for line in filter(None, data.split(b"\n")):
            session = 1 + (line[0] & SESSION_BITS)
            if session not in initiators:
                initiators[session], told[session] = stepped.log_on(session), {}
            if not initiators[session].closed:
                _send(stepped, initiators[session], line[0], line[1:].decode("latin-1"))
            for session, initiator in initiators.items():
                _note(told[session], initiator.read())
    stepped = SteppedFix(folder)
    with stepped.sockets:
        for session, before in told.items():
            after = {}
            _note(after, stepped.log_on(session, 10**18 - 1, "|789=1").read())
            assert before.items() <= after.items(), "a message was not sent again as it was"


def _send(stepped, initiator, how, text):
    if how & WAIT_FIRST:
        stepped.pass_time(MILLISECOND << 7 * (how >> 6))
    initiator.next_out += bool(how & SKIP_A_NUMBER)
    type, _, body = text.partition("|")
    if how & RAW:
        initiator.feed(text.replace("|", "\x01").encode("latin-1"))
    else:
        initiator.send(type, body)


def _note(told, messages):
    """The messages that can be resent, without what a resend changes."""
    for got in messages:
        if got.get(141) == "Y":
            told.clear()
        elif got[35] not in ("0", "1", "2", "4", "5", "A", "W", "X", "f"):
            told[got[34]] = {tag: value for tag, value in got.items() if tag not in (9, 10, 43, 52, 122)}
