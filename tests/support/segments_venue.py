"""The configuration of a real venue that also has an auction share and bonds on RFQ."""

from datetime import date
from decimal import Decimal

from tests.support import small_venue

AUCTION_SHARE, RFQ_ONLY_BOND = "IT000VRVA017", "IT000VRVQ013"
PROVIDERS = ["SPECIALIST1", "MAKER1", "MAKER2"]
MEMBERS = [*small_venue.MEMBERS, {"member": "MAKER2", "role": "liquidity_provider"}]

_RFQ = {
    "segment": "rfq",
    "reference_price": Decimal(100),
    "maturity": date(2036, 6, 1),
    "market_makers": PROVIDERS,
}
BOND_ON_RFQ = _RFQ | {"isin": small_venue.BOND, "macro_class": "IGB", "lot": 1000}
CORPORATE_ON_RFQ = _RFQ | {"isin": RFQ_ONLY_BOND, "macro_class": "CB", "lot": 75_000}
SHARE_IN_AUCTION = {
    "isin": AUCTION_SHARE,
    "segment": "auction",
    "reference_price": Decimal(10),
    "shares_outstanding": 10_000_000,
}
