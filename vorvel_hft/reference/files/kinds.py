"""The five kinds of data file: the record that a row makes, and the other names of its columns and words."""

import functools
import re
import types
import typing
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

import msgspec

from vorvel_hft.reference.data import Agreement, ExchangeRate, Holiday, MemberSettings
from vorvel_hft.reference.instrument import Instrument

Record = MemberSettings | Instrument | Agreement | ExchangeRate | Holiday


class Column(NamedTuple):
    field: str
    type: Any
    """Without its None and its limits."""
    is_required: bool
    synonyms: tuple[str, ...]


class Kind:
    def __init__(self, name: str, record: type[Record], synonyms: Mapping[str, str]) -> None:
        self.name = name
        self.record = record
        self.columns = {
            field.name: Column(
                field.name, _bare(field.type), field.required, _split(synonyms.get(field.name))
            )
            for field in msgspec.structs.fields(record)
            if field.name != "agreements"  # they have a file of their own
        }
        self.required = [field for field, column in self.columns.items() if column.is_required]
        self.fields_by_name = {
            folded(name): field
            for field, column in self.columns.items()
            for name in (field, *column.synonyms)
        }


@functools.lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Only its letters and digits, in lower case and with no accents."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", text.replace("%", "pct")).casefold())


def _split(names: str | None) -> tuple[str, ...]:
    return tuple(names.split(", ")) if names else ()


def _bare(annotation: Any) -> Any:
    if typing.get_origin(annotation) in (types.UnionType, typing.Union, typing.Annotated):
        return _bare(typing.get_args(annotation)[0])
    return annotation


_MEMBER = "aderente, codice aderente, membro, partecipante, member code"
_ISIN = "codice isin, isin code"
_DAY = "data, giorno, date"

MEMBERS = Kind(
    "members",
    MemberSettings,
    {
        "member": f"{_MEMBER}, codice",
        "role": "ruolo",
        "name": "nome, denominazione, ragione sociale",
        "lei": "codice lei",
        "preferred_lp": "lp preferito",
        "orders_max": "ordini massimi, max orders",
        "rate": "tps",
    },
)
INSTRUMENTS = Kind(
    "instruments",
    Instrument,
    {
        "isin": _ISIN,
        "segment": "segmento",
        "macro_class": "macro-classe, classe, class",
        "reference_price": "prezzo di riferimento, prezzo riferimento, prezzo rif, prezzo, ref price, price",
        "name": "nome, denominazione, descrizione",
        "issuer": "emittente",
        "issuer_lei": "lei emittente, lei",
        "currency": "valuta, divisa, ccy",
        "lot": "lotto, lotto minimo, taglio minimo, lot size",
        "listed_from": "inizio negoziazione, data inizio negoziazione, first trading day",
        "listed_until": "fine negoziazione, data fine negoziazione, last trading day",
        "listed_elsewhere": "quotato altrove, altri mercati",
        "settlement_segment": "segmento di regolamento, regolamento",
        "esg_class": "classe esg, esg",
        "maturity": "scadenza, data scadenza, data di scadenza, maturity date",
        "convertible": "convertibile",
        "convertible_until": "convertibile fino al, fine conversione",
        "coupon_pct": "cedola, tasso cedola, coupon, coupon rate",
        "coupon_frequency": "frequenza cedola, frequenza, periodicità, frequency",
        "day_count": "base di calcolo, convenzione",
        "accrual_start": "godimento, data godimento, data di godimento",
        "first_coupon": "prima cedola, data prima cedola",
        "last_coupon": "penultima cedola, data penultima cedola",
        "liquidity_band": "banda di liquidità, fascia di liquidità",
        "leveraged": "leva, a leva",
        "rfe": "flag rfe, rfe flag",
        "open": "apertura",
        "close": "chiusura",
        "specialists": "specialisti, specialista, specialist",
        "market_makers": "market maker",
        "min_quote_qty": "quantità minima di quotazione, quantità minima",
        "min_quote_value": "controvalore minimo di quotazione, controvalore minimo",
        "max_spread_pct": "spread massimo, max spread",
        "issuer_consent": "consenso emittente",
        "shares_outstanding": "azioni in circolazione",
        "gate": "comparto",
        "free_float_pct": "flottante, free float",
        "threshold_pct": "soglia di riferimento, soglia, threshold",
        "limit_pct": "limite, limit",
        "tick": "tick size",
        "limit1_pct": "limite 1, limit 1",
        "limit2_pct": "limite 2, limit 2",
        "max_qty": "quantità massima, max quantity",
        "max_value": "controvalore massimo",
        "limits_off": "limiti disattivati",
    },
)
AGREEMENTS = Kind(
    "agreements",
    Agreement,
    {
        "member": _MEMBER,
        "isin": _ISIN,
        "segment": "segmento",
        "role": "ruolo",
        "kind": "tipo, accordo, tipo accordo, agreement, type",
        "start": "inizio, data inizio, dal, start date, from",
        "end": "fine, data fine, al, end date, until",
    },
)
RATES = Kind(
    "rates",
    ExchangeRate,
    {
        "currency": "valuta, divisa, ccy",
        "day": _DAY,
        "units_per_euro": "cambio, tasso di cambio, rate, exchange rate",
    },
)
HOLIDAYS = Kind(
    "holidays", Holiday, {"day": _DAY, "kind": "tipo, type", "name": "nome, festività, descrizione"}
)
KINDS = {kind.name: kind for kind in (MEMBERS, INSTRUMENTS, AGREEMENTS, RATES, HOLIDAYS)}

WORD_SYNONYMS = {
    word: _split(synonyms)
    for word, synonyms in {
        "bonds": "obbligazioni, bond, vorvel bonds",
        "equities": "equity, vorvel equities",
        "certificates": "certificati, certificate, vorvel certificates",
        "auction": "asta, equity auction, vorvel equity auction",
        "rfq": "vorvel rfq",
        "order_flow_provider": "ofp",
        "liquidity_provider": "lp",
        "specialist": "specialista",
        "market_maker": "mm",
        "mifid": "mifid 2, mifid ii",
        "bid_only": "solo denaro, solo acquisto",
        "voluntary": "volontario",
        "italy": "italia",
        "abroad": "estero",
        "none": "nessuno, no",
        "closed": "chiuso, chiusura, festivo",
        "open": "aperto, apertura",
        "no_settlement": "senza regolamento",
        "ACT/ACT": "act/act icma, actual/actual",
        "ACT/360": "actual/360",
        "ACT/365": "actual/365",
    }.items()
}
