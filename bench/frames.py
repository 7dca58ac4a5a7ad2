"""Encodes millions of commands at once, from a column for each field."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bench._loops import EngineLoop
from bench.flow import Column
from vorvel_hft.wire import codec

Refs = NDArray[np.bytes_]

_REF_DIGITS = 12


@dataclass(frozen=True)
class Rows:
    """Commands of one kind."""

    frames: NDArray[Any]
    sessions: Column
    turns: NDArray[np.float64]


@dataclass(frozen=True)
class Traffic:
    commands: bytearray
    sessions: Column

    def __len__(self) -> int:
        return len(self.sessions)

    def loop(self, start_ns: int) -> EngineLoop:
        return EngineLoop(self.commands, self.sessions, start_ns)


def rows(example: codec.Message, turns: ArrayLike, sessions: ArrayLike, **columns: ArrayLike) -> Rows:
    """Copies of the example, with these fields as they are on the wire. The turns say when each is sent."""
    fields = [
        (name, f"S{each.format[:-1]}" if each.format.endswith("s") else f"<{each.format}")
        for name, each in example.LAYOUT.fields.items()
    ]
    turns = np.asarray(turns, np.float64)
    frames = np.frombuffer(
        bytearray(example.encode() * len(turns)), [("headers", f"V{codec.HEADER_BYTES}"), *fields]
    )
    for name, column in columns.items():
        frames[name] = column
    return Rows(frames, np.broadcast_to(np.asarray(sessions, np.int64), len(turns)), turns)


def merged(*kinds: Rows, first_seq: int = 1) -> Traffic:
    """In the order of their turns, and numbered in that order."""
    order = np.argsort(np.concatenate([kind.turns for kind in kinds]), kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    table = np.zeros((len(order), max(kind.frames.itemsize for kind in kinds)), np.uint8)
    sizes = np.zeros(len(order), np.int16)
    for kind in kinds:
        own, place, size = place[: len(kind.turns)], place[len(kind.turns) :], kind.frames.itemsize
        kind.frames["seq"] = own + first_seq
        table[own, :size] = kind.frames.view(np.uint8).reshape(-1, size)
        sizes[own] = size
    commands = table[np.arange(table.shape[1], dtype=np.int16) < sizes[:, None]]
    return Traffic(bytearray(commands.data), np.concatenate([kind.sessions for kind in kinds])[order])


def digits(numbers: Column, count: int = _REF_DIGITS) -> NDArray[np.uint8]:
    """A row of decimal digits for each."""
    return (numbers[:, None] // 10 ** np.arange(count - 1, -1, -1) % 10 + ord("0")).astype(np.uint8)


def as_refs(characters: NDArray[np.uint8]) -> Refs:
    return np.ascontiguousarray(characters).view(f"S{characters.shape[1]}")[:, 0]


def refs_of(numbers: Column) -> Refs:
    return as_refs(digits(numbers))
