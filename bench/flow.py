"""An order flow: one instrument's messages in order, its file format, and the digest of its trades."""

import hashlib
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.errors import UserError
from vorvel_hft.reference.fields import PRICE_MAX
from vorvel_hft.wire.codec import CodecError, to_fixed

NEW, CANCEL, MODIFY = range(3)

Column = NDArray[np.int64]
Trade = tuple[int, int, int, int, int]  # the message's row, price in ticks, qty, resting id, incoming id

_WORD_MAX = 2**32 - 1  # the peer's quantities have 32 bits
_COLUMN_MAX = {"type": MODIFY, "side": 1, "ioc": 1, "id": _WORD_MAX, "qty": _WORD_MAX, "price": _WORD_MAX}


@dataclass(frozen=True, kw_only=True, eq=False)
class Flow:
    type: Column
    side: Column  # 0 buys and 1 sells
    ioc: Column
    id: Column  # no two new orders share one
    qty: Column  # for a modify, the new unfilled quantity
    price: Column  # in ticks
    tick: Decimal
    reference_price: Decimal

    def __len__(self) -> int:
        return len(self.type)

    def take(self, rows: slice | NDArray[np.intp]) -> Self:
        columns: dict[str, Any] = {name: getattr(self, name)[rows] for name in _COLUMN_MAX}
        return replace(self, **columns)

    def scattered(self, seed: int) -> Self:
        """The same messages, with each id replaced by a random one of its own."""
        ids, places = np.unique(self.id, return_inverse=True)
        return replace(
            self, id=np.random.default_rng(seed).choice(_WORD_MAX, len(ids), replace=False)[places]
        )

    def repeated(self, times: int) -> Self:
        """Each repeat has order ids of its own."""
        ids, numbers = np.unique(self.id, return_inverse=True)
        rows = np.arange(len(self) * times)
        return replace(self.take(rows % len(self)), id=np.tile(numbers, times) + rows // len(self) * len(ids))

    def live_orders_max(self) -> int:
        """The most orders that would be live at once if none traded, the incoming one included."""
        entries = np.flatnonzero((self.type == NEW) & (self.ioc == 0))
        cancels = np.flatnonzero(self.type == CANCEL)
        _, entry, cancel = np.intersect1d(self.id[entries], self.id[cancels], return_indices=True)
        change = np.zeros(len(self), np.int64)
        change[entries] = 1
        change[cancels[cancel][cancels[cancel] > entries[entry]]] = -1
        return int(change.cumsum().max()) + 1


def digest(trades: Iterable[Trade]) -> str:
    return hashlib.sha256("".join(",".join(map(str, trade)) + "\n" for trade in trades).encode()).hexdigest()


def load_flow(path: Path) -> Flow:
    try:
        arrays = _read(path)
        columns = {name: _column(arrays, name) for name in _COLUMN_MAX}
        flow = Flow(**columns, tick=_price(arrays, "tick"), reference_price=_price(arrays, "reference_price"))
        _check_rows(flow)
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None
    return flow


def _read(path: Path) -> dict[str, NDArray[Any]]:
    names = [*_COLUMN_MAX, "tick", "reference_price"]
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            arrays = {name: np.asarray(archive[name]) for name in names if name in archive}
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError):
        raise ValueError("not an .npz file of plain arrays; docs/performance.md has the format") from None
    if missing := [name for name in names if name not in arrays]:
        raise ValueError(f'it has no array "{missing[0]}"; a flow has {", ".join(names)}')
    return arrays


def _column(arrays: dict[str, NDArray[Any]], name: str) -> Column:
    array, most = arrays[name], _COLUMN_MAX[name]
    if array.ndim != 1 or array.dtype.kind not in "biu":
        raise ValueError(f"{name}: not a one-dimensional array of integers")
    if len(array) != len(arrays["type"]):
        raise ValueError(f"{name}: it has {len(array)} rows, but type has {len(arrays['type'])}")
    column = array.astype(np.int64)
    if (wrong := np.flatnonzero((column < 0) | (column > most))).size:
        raise ValueError(f"{name}, row {wrong[0]}: {array[wrong[0]]} is not from 0 to {most}")
    return column


def _price(arrays: dict[str, NDArray[Any]], name: str) -> Decimal:
    try:
        value = Decimal(str(arrays[name]))
        if to_fixed(value) > 0 and value <= PRICE_MAX:
            return value
    except (InvalidOperation, CodecError):
        pass
    raise ValueError(f'{name}: not a price; give one string of up to 4 decimals, such as "0.01"')


def _check_rows(flow: Flow) -> None:
    if not len(flow):
        raise ValueError("it has no messages")
    if int(flow.price.max()) * flow.tick > PRICE_MAX:
        raise ValueError(f"price, row {flow.price.argmax()}: {flow.price.max()} ticks are over {PRICE_MAX}")
    ids, counts = np.unique(flow.id[flow.type == NEW], return_counts=True)
    if (repeated := ids[counts > 1]).size:
        raise ValueError(f"id: {repeated[0]} names two new orders; give each its own")
