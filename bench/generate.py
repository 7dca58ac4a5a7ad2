"""Generated order flows."""

from decimal import Decimal

import numpy as np

from bench.flow import CANCEL, MODIFY, NEW, Column, Flow

TICK = Decimal("0.01")
REFERENCE_PRICE = Decimal(100)
REFERENCE_TICKS = int(REFERENCE_PRICE / TICK)
QUIET_DEPTH = 100  # the orders that a quiet flow keeps in the book

_SWING_TICKS = 1000


def market_flow(messages: int, seed: int) -> Flow:
    """Orders around a wandering price. A tenth are immediate, and most others are soon cancelled."""
    random = np.random.default_rng(seed)
    count = messages  # more orders than are needed; an order's id is also its time
    id = np.arange(1, count + 1)
    side = random.integers(0, 2, count)
    away = 2 * side - 1  # from the other side of the book
    ioc = random.random(count) < 0.1
    walk = random.normal(0, 0.1, count).cumsum()
    middle = REFERENCE_TICKS + np.rint(_SWING_TICKS * np.sin(walk / _SWING_TICKS)).astype(np.int64)
    price = middle + away * np.where(ioc, -2, random.geometric(0.05, count))
    qty = random.integers(1, 101, count)
    life = random.exponential(2000, count)
    new_price = price + away * random.integers(-2, 3, count)
    new_qty = random.integers(1, 101, count)

    parts = [
        (NEW, np.full(count, True), id, qty, price),
        (MODIFY, ~ioc & (random.random(count) < 0.2), id + life * random.random(count), new_qty, new_price),
        (CANCEL, ~ioc & (random.random(count) < 0.97), id + life, 0 * qty, 0 * price),
    ]
    orders = np.concatenate([np.flatnonzero(chosen) for _, chosen, *_ in parts])
    types = np.concatenate([np.full(chosen.sum(), type) for type, chosen, *_ in parts])
    times, qtys, prices = np.hstack([np.array(columns)[:, chosen] for _, chosen, *columns in parts])
    flow = _flow(types, side[orders], ioc[orders], id[orders], qtys, prices)
    return flow.take(np.argsort(times, kind="stable")[:messages])


def quiet_flow(messages: int) -> Flow:
    """Orders that never cross, each cancelled QUIET_DEPTH orders later. The venue refuses none of it."""
    row = np.arange(messages)
    past = row - QUIET_DEPTH  # from here, orders and cancels alternate
    is_cancel = (past >= 0) & (past % 2 == 1)
    id = np.where(is_cancel, past // 2, np.cumsum(~is_cancel) - 1)
    side = id // 2 % 2
    price = REFERENCE_TICKS + (2 * side - 1) * (1 + id % 23)
    return _flow(np.where(is_cancel, CANCEL, NEW), side, 0 * row, id, 10 + 0 * row, price)


def _flow(type: Column, side: Column, ioc: Column, id: Column, qty: Column, price: Column) -> Flow:
    type, side, ioc, id, qty, price = (each.astype(np.int64) for each in (type, side, ioc, id, qty, price))
    return Flow(
        type=type, side=side, ioc=ioc, id=id, qty=qty, price=price, tick=TICK, reference_price=REFERENCE_PRICE
    )
