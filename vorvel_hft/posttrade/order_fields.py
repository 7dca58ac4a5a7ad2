"""The fields of Table 2 of the annex to Regulation (EU) 2017/580, and which of them the venue holds."""

from typing import Literal, NamedTuple


class Field(NamedTuple):
    number: int
    field: str
    held: Literal["yes", "partly", "no", "not_applicable"]
    column: str | None  # of the report `orders`
    note: str | None


_SHORT = "The member's short code. The venue has no table from short codes to LEIs and national identifiers."
_NO_SUCH_ORDER = "The venue has no such order."
_NO_STRATEGIES = "The venue has no strategies and routes no orders."

FIELDS = (
    Field(1, "submitting entity", "yes", "member_lei", "Empty unless the members' data gives the LEI."),
    Field(2, "direct electronic access", "yes", "dea", None),
    Field(3, "client", "partly", "client_code", _SHORT),
    Field(4, "investment decision within the firm", "partly", "decision_code", _SHORT),
    Field(5, "execution within the firm", "partly", "executor_code", _SHORT),
    Field(6, "non-executing broker", "no", None, "No message carries it."),
    Field(7, "trading capacity", "partly", "capacity", "DEAL or AOTC. Matched principal cannot be stated."),
    Field(8, "liquidity provision", "yes", "liquidity_provision", "True if the instrument lists the member."),
    Field(9, "date and time", "yes", "time", None),
    Field(10, "validity period", "yes", "validity", None),
    Field(11, "order restriction", "yes", "restriction", "VFAR in the Equity Auction."),
    Field(12, "validity date and time", "yes", "valid_until", "A day, or for GTTV an instant."),
    Field(13, "priority time stamp", "partly", "priority_time", "An RFE phase can change the rank."),
    Field(14, "priority size", "not_applicable", None, "Size gives no priority."),
    Field(15, "sequence number", "partly", "sequence", "It counts the rows of one extract."),
    Field(16, "segment MIC", "yes", "mic", "Empty unless posttrade.mics gives it."),
    Field(17, "order book code", "yes", "book", None),
    Field(18, "instrument", "yes", "isin", None),
    Field(19, "date of receipt", "yes", "received", None),
    Field(20, "order identification code", "yes", "order_id", "A refused order has only its member's ref."),
    Field(21, "event", "yes", "event", None),
    Field(22, "order type", "yes", "order_type", None),
    Field(23, "order type classification", "yes", "classification", "LMTO; there are no stop orders."),
    Field(24, "limit price", "yes", "price", None),
    Field(25, "additional limit price", "not_applicable", None, _NO_SUCH_ORDER),
    Field(26, "stop price", "not_applicable", None, _NO_SUCH_ORDER),
    Field(27, "pegged limit price", "not_applicable", None, _NO_SUCH_ORDER),
    Field(28, "transaction price", "yes", "trade_price", None),
    Field(29, "price currency", "yes", "currency", None),
    Field(30, "currency of leg 2", "not_applicable", None, "No instrument has two legs."),
    Field(31, "price notation", "yes", "price_notation", None),
    Field(32, "buy or sell", "yes", "side", "Empty in a request for both sides."),
    Field(33, "order status", "yes", "status", None),
    Field(34, "quantity notation", "yes", "qty_notation", None),
    Field(35, "quantity currency", "yes", "currency", "For a nominal amount."),
    Field(36, "initial quantity", "yes", "initial_qty", None),
    Field(37, "remaining quantity", "yes", "remaining_qty", None),
    Field(38, "displayed quantity", "yes", "displayed_qty", "None while staged, or in RFQ."),
    Field(39, "traded quantity", "yes", "trade_qty", None),
    Field(40, "minimum acceptable quantity", "not_applicable", None, _NO_SUCH_ORDER),
    Field(41, "minimum executable size", "not_applicable", None, _NO_SUCH_ORDER),
    Field(42, "minimum size on the first execution only", "not_applicable", None, _NO_SUCH_ORDER),
    Field(43, "passive only", "not_applicable", None, _NO_SUCH_ORDER),
    Field(44, "passive or aggressive", "yes", "aggression", "Empty in an auction."),
    Field(45, "self-execution prevention", "not_applicable", None, "No order can ask for it."),
    Field(46, "strategy-linked order", "not_applicable", None, _NO_STRATEGIES),
    Field(47, "routing strategy", "not_applicable", None, _NO_STRATEGIES),
    Field(48, "transaction identification code", "yes", "trade_id", None),
    Field(49, "trading phases", "yes", None, "In the report phases."),
    Field(50, "indicative auction price", "no", None, "It is on the feed, but in no report."),
    Field(51, "indicative auction volume", "no", None, "Likewise."),
)  # fmt: skip
