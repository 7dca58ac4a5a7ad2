# What differs between segments and between phases, as tables.

cdef enum:
    LIMIT = 1 << ORDER_TYPE_LIMIT
    MARKET = 1 << ORDER_TYPE_MARKET
    MARKET_TO_LIMIT = 1 << ORDER_TYPE_MARKET_TO_LIMIT
    DAY_IOC_FOK = 1 << VALIDITY_DAY | 1 << VALIDITY_IOC | 1 << VALIDITY_FOK
    GTD = 1 << VALIDITY_GTD
    GTT = 1 << VALIDITY_GTT

# Book 2, arts. 2 to 4; Guide, section 3 of chapters 1 and 2.
cdef Rules BOND_RULES = Rules(
    order_types=LIMIT | MARKET, validities=DAY_IOC_FOK | GTD,
    ofp_orders=True, own_account=THE_GOLD, algo=True, lp_orders=ANYBODY, quotes=THE_LISTED, slots=SLOTS,
    member_priority=False, lps_kept_apart=False, rfe=False, auction=False, rfq=False,
)
cdef Rules EQUITY_RULES = Rules(
    order_types=LIMIT | MARKET | MARKET_TO_LIMIT, validities=DAY_IOC_FOK | GTD | GTT,
    ofp_orders=True, own_account=NOBODY, algo=False, lp_orders=THE_LISTED, quotes=THE_LISTED, slots=SLOTS,
    member_priority=True, lps_kept_apart=True, rfe=False, auction=False, rfq=False,
)
cdef Rules RFE_EQUITY_RULES = Rules(
    order_types=LIMIT | MARKET | MARKET_TO_LIMIT, validities=DAY_IOC_FOK | GTD | GTT,
    ofp_orders=True, own_account=NOBODY, algo=False, lp_orders=NOBODY, quotes=THE_SPECIALIST, slots=1,
    member_priority=False, lps_kept_apart=False, rfe=True, auction=False, rfq=False,
)
cdef Rules CERTIFICATE_RULES = Rules(
    order_types=LIMIT | MARKET_TO_LIMIT, validities=DAY_IOC_FOK | GTT,
    ofp_orders=True, own_account=ANYBODY, algo=True, lp_orders=NOBODY, quotes=THE_SPECIALIST, slots=1,
    member_priority=False, lps_kept_apart=False, rfe=True, auction=False, rfq=False,
)
# Equity Auction Book 2, art. 17.
cdef Rules AUCTION_RULES = Rules(
    order_types=LIMIT, validities=GTD | 1 << VALIDITY_AUCTION,
    ofp_orders=True, own_account=ANYBODY, algo=True, lp_orders=THE_LISTED, quotes=NOBODY, slots=0,
    member_priority=False, lps_kept_apart=False, rfe=False, auction=True, rfq=False,
)
cdef Rules RFQ_RULES = Rules(
    order_types=0, validities=0,
    ofp_orders=False, own_account=NOBODY, algo=False, lp_orders=NOBODY, quotes=NOBODY, slots=0,
    member_priority=False, lps_kept_apart=False, rfe=False, auction=False, rfq=True,
)

cdef struct PhaseRules:
    uint8_t order_refusal  # for modifies and requests for quotes too
    uint8_t quote_refusal
    uint8_t cancel_refusal

# Book 2, arts. 14, 15 and 19; Equity Auction Book 2, art. 12.
cdef PhaseRules PHASE_RULES[PHASE_SUSPENDED + 1]
PHASE_RULES[<int>PHASE_CLOSED] = PhaseRules(REJECT_REASON_MARKET_CLOSED, REJECT_REASON_MARKET_CLOSED, 0)
PHASE_RULES[<int>PHASE_PRE_TRADING] = PhaseRules(REJECT_REASON_PRE_TRADING, 0, 0)
PHASE_RULES[<int>PHASE_CONTINUOUS] = PhaseRules(0, 0, 0)
PHASE_RULES[<int>PHASE_HALTED] = PhaseRules(REJECT_REASON_HALTED, 0, 0)
PHASE_RULES[<int>PHASE_COLLECTION] = PhaseRules(0, 0, 0)
PHASE_RULES[<int>PHASE_AUCTION] = PhaseRules(REJECT_REASON_AUCTION_PHASE, 0, REJECT_REASON_AUCTION_PHASE)
PHASE_RULES[<int>PHASE_SUSPENDED] = PhaseRules(REJECT_REASON_SUSPENDED, REJECT_REASON_SUSPENDED, 0)


cdef Rules rules_for(const DefineInstrument* definition, bint has_specialist) noexcept nogil:
    if definition.segment == SEGMENT_AUCTION:
        return AUCTION_RULES
    if definition.segment == SEGMENT_RFQ:
        return RFQ_RULES
    if definition.segment == SEGMENT_CERTIFICATES:
        return CERTIFICATE_RULES
    if definition.segment == SEGMENT_EQUITIES:
        return RFE_EQUITY_RULES if definition.rfe_instrument else EQUITY_RULES
    cdef Rules rules = BOND_RULES
    if definition.own_account_open:
        rules.own_account = ANYBODY
    if has_specialist:
        rules.lp_orders = THE_LISTED
    return rules


cdef inline bint has_permission(
    Market* market, Instrument* instrument, const Member* member, uint8_t permission
) noexcept nogil:
    if permission == THE_LISTED:
        return listing_of(market, instrument, member.number).listed
    if permission == THE_SPECIALIST:
        return listing_of(market, instrument, member.number).specialist
    return permission == ANYBODY or (permission == THE_GOLD and member.gold)
