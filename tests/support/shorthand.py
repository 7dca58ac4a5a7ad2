"""Commands in few words, and each event as one short line, so that a test can state the whole list."""

from decimal import Decimal

from vorvel_hft.wire import codec, internal
from vorvel_hft.wire import messages as m

# The instruments and members of the small venue, by number. With two shards, even instruments are on shard 0.
BOND, SHARE, ETP, RFE_ETP, CERTIFICATE = range(1, 6)
BROKER1, BROKER2, SPECIALIST, MAKER = range(1, 5)
PRICES = {BOND: 100, SHARE: 10, ETP: 50, RFE_ETP: 25, CERTIFICATE: 100}

MILLISECOND = 10**6
SECOND = 10**9
TEMPLATES = m.TEMPLATES | internal.TEMPLATES


def buy(ref, qty=10, price=None, instrument=BOND, side=m.Side.BUY, **more):
    price = Decimal(PRICES.get(instrument, 100) if price is None else price)
    return m.NewOrder(instrument=instrument, ref=ref, side=side, qty=qty, price=price, **more)


def sell(ref, qty=10, price=None, instrument=BOND, **more):
    return buy(ref, qty, price, instrument, m.Side.SELL, **more)


def cancel(ref, instrument=BOND):
    return m.Cancel(instrument=instrument, ref=ref)


def quote(instrument, kind=m.Quote, **more):
    """100 on each side, asking the instrument's reference price."""
    ask = Decimal(PRICES.get(instrument, 100))
    return kind(instrument=instrument, bid=ask - Decimal("0.1"), bid_qty=100, ask=ask, ask_qty=100, **more)


def mass_quote(*instruments, **more):
    return m.MassQuote(entries=tuple(quote(one, m.MassQuoteEntry, **more) for one in instruments))


def request_for_quotes(*providers, instrument=BOND, ref="r"):
    names = tuple(m.RfqRequestProvider(member=provider) for provider in providers)
    return m.RfqRequest(instrument=instrument, ref=ref, sides=m.RfqSides.BOTH, qty=10, providers=names)


def flagged_quote(instrument=RFE_ETP):
    return quote(instrument, rfe=m.RfeFlag.ON)


def validation(phase_id=0, instrument=RFE_ETP):
    return quote(instrument, rfe=m.RfeFlag.VALIDATE, phase_id=phase_id)


def with_seq(frame, seq):
    """Sets a command's seq in its frame, which is much faster than encoding it again."""
    return frame[: codec.HEADER_BYTES] + seq.to_bytes(8, "little") + frame[codec.HEADER_BYTES + 8 :]


def decoded(data):
    return [codec.decode(frame, TEMPLATES) for frame in codec.frames(data)]


def briefly(events):
    return [brief(event) for event in events]


def brief(event):
    flags = getattr(event, "report_flags", 0) & ~m.ReportFlags.ANSWER
    words = [*_words(event), *(f"({flag.name.lower()})" for flag in m.ReportFlags(flags))]
    return " ".join(str(word) for word in words if word != "")


def _words(event):
    match event:
        case m.OrderReport():
            return event.status, event.ref, event.reason or ""
        case m.QuoteReport():
            return "quote", event.instrument, event.status, event.reason or ""
        case m.Fill():
            return "fill", "quote" if event.is_quote else event.ref, event.qty
        case m.Reject():
            return "reject", event.ref, event.reason
        case m.Done():
            return "done", event.request, event.count
        case m.InstrumentInfo():
            return "info", event.instrument, event.phase
        case m.RfeNotice():
            return "notice", event.phase_id
        case m.RfeClosed():
            return "phase", event.phase_id, event.outcome
        case m.Logout():
            return "logout", event.reason
        case internal.PhaseChange():
            return "instrument", event.instrument, event.phase
        case internal.PriceChange():
            return event.kind, "price", event.price
    return (type(event).__name__,)
