"""The demo's market: its instruments, its members, and the venue's configuration for them."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from vorvel_hft.venue.config import hash_password, render_config

COLLECTION_START = datetime(2026, 3, 6, 11, 30)  # a Friday in Rome, before the auction's book is frozen
CLOCK_START = datetime(2026, 3, 6, 11, 59, 57)  # it uncrosses at noon
SECONDS_TO_CLOSE = 5 * 3600 + 1800
HALT_S = Decimal(2)  # a share's real halt is 60 s

SPECIALIST, MAKER = "SPECIALIST", "MAKER"
BROKERS = ("BROKER1", "BROKER2", "BROKER3")
PROVIDERS = (SPECIALIST, MAKER)
MEMBERS = (*PROVIDERS, *BROKERS)
COLOCATED = (SPECIALIST, MAKER, "BROKER3")  # on shared memory; the others use TCP


@dataclass(frozen=True, eq=False)
class Listing:
    name: str
    title: str
    """Its made-up name on the market page."""
    isin: str
    price: Decimal
    step: Decimal
    """How far apart the members set their prices: a multiple of the tick."""
    size: int
    """The unit of the members' quantities: a multiple of the lot."""
    activity: int = 0
    """Its relative share of the brokers' orders."""
    rfe: bool = False
    terms: dict[str, Any] = field(default_factory=dict)


BOND = Listing(
    name="Bond",
    title="Green government bond 3.45% 2036",
    isin="IT000VRVB015",
    price=Decimal("99.5"),
    step=Decimal("0.005"),
    size=5000,
    activity=8,
    terms={"segment": "bonds", "macro_class": "IGB", "maturity": date(2036, 6, 1), "lot": 1000}
    | {"esg_class": "Green bond"},
)
SHARE = Listing(
    name="Share",
    title="Officine Esempio",
    isin="IT000VRVS019",
    price=Decimal("14.2"),
    step=Decimal("0.002"),
    size=50,
    activity=8,
    terms={"segment": "equities", "macro_class": "MIB", "liquidity_band": 6},
)
ETP = Listing(
    name="ETP",
    title="Esempio Euro Equity ETF",
    isin="IT000VRVR011",
    price=Decimal("62.4"),
    step=Decimal("0.01"),
    size=10,
    activity=1,
    rfe=True,
    terms={"segment": "equities", "macro_class": "EEQ", "rfe": True},
)
CERTIFICATE = Listing(
    name="Certificate",
    title="Esempio Capital Protected 2029",
    isin="IT000VRVC013",
    price=Decimal("101.3"),
    step=Decimal("0.01"),
    size=5,
    activity=1,
    rfe=True,
    terms={"segment": "certificates", "macro_class": "INV CP"},
)
AUCTION_SHARE = Listing(
    name="Auction",
    title="Banca Popolare di Esempio",
    isin="IT000VRVA017",
    price=Decimal("8.2"),
    step=Decimal("0.1"),
    size=100,
    terms={"segment": "auction", "shares_outstanding": 10_000_000},
)
BOND_ON_RFQ = replace(
    BOND,
    name="Bond RFQ",
    size=1_000_000,
    activity=0,
    terms=BOND.terms | {"segment": "rfq", "market_makers": PROVIDERS},
)
CONTINUOUS = (BOND, SHARE, ETP, CERTIFICATE)
LISTINGS = (*CONTINUOUS, AUCTION_SHARE, BOND_ON_RFQ)


def write_config(
    folder: Path, password: str, clock_start: datetime = CLOCK_START, metrics_port: int = 0
) -> Path:
    """A gateway and two shards on free loopback ports. They share a thread, which suits a small host best."""
    path = folder / "venue.toml"
    tables = {
        "venue": {"data_dir": "data", "shards": 2, "clock_start": clock_start, "segment_bytes": 4 * 2**20},
        "capacity": {"instruments_max": 8, "members_max": 8, "sessions_max": 8, "orders_max": 10_000},
        "market": {"equity_halt_seconds": HALT_S},
        "metrics": {"port": metrics_port},
        "supervision": {},
        "gateways": [{"name": "main", "port": 0, "socket": "gateway.sock"}],
        "threads": [{"name": "main", "gateways": ["main"], "shards": [0, 1]}],
        "members": [
            {
                "member": member,
                "role": "order_flow_provider" if member in BROKERS else "liquidity_provider",
                "orders_max": 1000,
                "rate": 1000,  # more than the Guide allows a provider with so few instruments
            }
            for member in MEMBERS
        ],
        "sessions": [
            {"name": member, "member": member, "password_hash": hash_password(password, cheap=True)}
            for member in MEMBERS
        ],
        "instruments": [
            {"isin": listing.isin, "name": listing.title, "reference_price": listing.price}
            | ({"specialists": [SPECIALIST]} if listing.rfe else {"market_makers": [MAKER]})
            | listing.terms
            for listing in LISTINGS
        ],
    }
    if clock_start == CLOCK_START:  # nobody watches the run that collects the orders
        tables |= {"feed": {"ring_bytes": 2**20}, "web": {}}
    path.write_text(render_config(tables), encoding="utf-8")
    return path
