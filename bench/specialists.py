"""Generated specialist traffic: quote updates on many certificates, and RFE phases that end in a trade."""

from collections import deque
from decimal import Decimal

import numpy as np

from bench.frames import Traffic, merged, refs_of, rows
from bench.market import isin, member, open_engine
from vorvel_hft.market._engine import Engine
from vorvel_hft.reference import Instrument
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.messages import NewOrder, Quote, RfeFlag, Side, Validity

SPECIALISTS = BROKERS = 4
PHASE_SHARE = 0.03  # of the commands open a phase, as many as trade in a share's flow; as many validate one
VALIDATION_LAG = 200  # commands, for which the certificate gets no others

_PRICE = Decimal(100)
_TICK = to_fixed(Decimal("0.01"))
_SWING_TICKS = 20
_SPREAD_TICKS = 5
_RESTING_EVERY = 10  # one certificate in so many has a customer's bid below the quote
_UPDATE, _ORDER, _VALIDATION = range(3)


def specialists_engine(instruments: int) -> Engine:
    members = [member(f"SPECIALIST{n}", 2 * instruments, liquidity_provider=True) for n in range(SPECIALISTS)]
    members += [member(f"BROKER{n}", instruments) for n in range(BROKERS)]
    certificates = [
        Instrument(
            isin=isin(id),
            segment="certificates",
            macro_class="INV CP",
            reference_price=_PRICE,
            specialists=(f"SPECIALIST{id % SPECIALISTS}",),
        )
        for id in range(1, instruments + 1)
    ]
    return open_engine(members, certificates)


def specialists_traffic(messages: int, instruments: int, seed: int) -> tuple[Traffic, int]:
    """Gives the number of trades too. It begins with a quote on each certificate, and the resting bids."""
    kind, id, level = _story(messages, instruments, np.random.default_rng(seed)).T
    turn, bid = np.arange(len(id)), to_fixed(_PRICE) + level * _TICK
    ask = bid + _SPREAD_TICKS * _TICK
    quote, order = kind != _ORDER, kind == _ORDER
    buys = turn[order] % 2 == 0
    resting = np.arange(_RESTING_EVERY, instruments + 1, _RESTING_EVERY)
    traffic = merged(
        rows(
            Quote(bid_qty=1000, ask_qty=1000, ref="0"),
            turn[quote],
            id[quote] % SPECIALISTS + 1,
            instrument=id[quote],
            rfe=np.where(kind[quote] == _VALIDATION, RfeFlag.VALIDATE, RfeFlag.ON),
            bid=bid[quote],
            ask=ask[quote],
        ),
        rows(
            NewOrder(side=Side.BUY, qty=10, validity=Validity.IOC),
            turn[order],
            SPECIALISTS + turn[order] // 2 % BROKERS + 1,
            instrument=id[order],
            ref=refs_of(turn[order]),
            side=~buys,
            price=np.where(buys, ask[order], bid[order]),
        ),
        rows(
            NewOrder(side=Side.BUY, qty=10, price=_PRICE - 1, ref="resting"),
            resting - 0.5,
            SPECIALISTS + 1,
            instrument=resting,
        ),
    )
    return traffic, int(np.count_nonzero(kind == _VALIDATION))


def _story(messages: int, instruments: int, random: np.random.Generator) -> np.ndarray:
    """A row for each command: its kind, its certificate, and the bid in ticks from the reference price.

    Every update moves both prices. A validation repeats them.
    """
    levels, in_phase = [0] * (instruments + 1), [False] * (instruments + 1)
    story = [(_UPDATE, id, 0) for id in range(1, instruments + 1)]
    phases: deque[tuple[int, int]] = deque()
    while len(story) < messages:
        ids, chances = random.integers(1, instruments + 1, 1000).tolist(), random.random(1000).tolist()
        for id, chance in zip(ids, chances, strict=True):
            if phases and (phases[0][0] <= len(story) or len(phases) == instruments):
                id = phases.popleft()[1]
                in_phase[id] = False
                story.append((_VALIDATION, id, levels[id]))
            elif in_phase[id]:
                continue
            elif chance < PHASE_SHARE / (1 - PHASE_SHARE):
                in_phase[id] = True
                phases.append((len(story) + VALIDATION_LAG, id))
                story.append((_ORDER, id, levels[id]))
            else:
                step = 1 if chance < 0.5 else -1
                levels[id] += step if abs(levels[id] + step) <= _SWING_TICKS else -step
                story.append((_UPDATE, id, levels[id]))
    return np.array(story[: max(messages, instruments)])
