"""Lays out the venue's answers for a terminal. Control characters in a user's text are escaped."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vorvel_hft.reference.files.faults import printable

Row = Mapping[str, Any]

_TIME = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d(?:\.\d{3})?)\d*(?:Z|[+-]\d\d:\d\d)")
_NUMBER = re.compile(r"-?[\d.]+")
_PADDED_MAX = 60  # a longer cell is shown whole, and moves only its own row


def as_json(value: object) -> str:
    """In ASCII."""
    return json.dumps(value).replace("\x7f", "\\u007f")


def as_text(op: str, answer: Any) -> str:
    """The answer is as JSON gave it, so a later venue's new fields are shown too."""
    if op == "dry_run":
        lines = [*_table(answer["rows"]), "", f"digest: {answer['digest']}"]
        return "\n".join(lines) if answer["rows"] else "The files say nothing new."
    if op == "status":
        phases = [
            {"segment": segment, "phase": phase, "instruments": count}
            for segment, counts in answer["phases"].items()
            for phase, count in counts.items()
        ]
        room = [{"of": name, "taken": taken, "most": most} for name, (taken, most) in answer["room"].items()]
        answer = answer | {"phases": phases, "room": room}
    return "\n".join(_table(answer) if isinstance(answer, list) else _record(answer)).lstrip("\n")


def outcome_text(outcome: Row) -> str:
    lines = [f"Done, as action {outcome['serial']}."]
    lines += map(printable, _working(outcome["mistrade"]) if "mistrade" in outcome else ())
    lines += (f"Notice: {printable(notice['text'])}" for notice in outcome["notices"])
    if outcome["cancelled_trades"]:
        lines.append(f"Cancelled trades: {_cell(outcome['cancelled_trades'])}")
    return "\n".join(lines)


def _working(request: Row) -> Iterator[str]:
    number, member = request["request"], request["member"]
    asker = f" from {member} (its number {request['member_requests']} that month)" if member else ""
    fee = "; a fee is due" * request["fee_due"]
    yield f"Request {number}, {request['kind']}{asker}, received {_cell(request['received'])}{fee}"
    yield from (f"  {line}" for line in request["working"])
    for trade in request["trades"]:
        terms = f"{trade['isin']}, {trade['qty']} at {trade['price']}, {_cell(trade['time'])}"
        yield f"Trade {trade['trade_id']}: {terms}"
        yield from (f"  {line}" for line in (*trade["working"], f"verdict: {trade['verdict']}"))
    undecided = f"none yet; give it with mistrade --request {number} --decision cancel, or reject"
    yield f"Decision: {request['decision'] or undecided}"


def _record(record: Row) -> Iterator[str]:
    parts = {name: value for name, value in record.items() if _is_part(value)}
    yield from _pairs({name: value for name, value in record.items() if name not in parts})
    for name, part in parts.items():
        yield from ("", name.upper())
        yield from (f"  {line}" for line in (_table(part) if isinstance(part, list) else _pairs(part)))


def _is_part(value: object) -> bool:
    return bool(value) and isinstance(value[0] if isinstance(value, list) else value, dict)


def _pairs(record: Row) -> Iterator[str]:
    cells = {printable(name): text for name, value in record.items() if (text := _cell(value))}
    width = max(map(len, cells), default=0)
    return (f"{name:{width}}  {text}" for name, text in cells.items())


def _table(rows: Sequence[Row]) -> list[str]:
    """Without the columns that are empty throughout."""
    columns = []
    for name in rows[0] if rows else ():
        if any(cells := [_cell(row[name]) for row in rows]):
            width = max(len(cell) for cell in (name, *cells) if len(cell) <= _PADDED_MAX)
            pad = str.rjust if all(_NUMBER.fullmatch(cell) for cell in cells if cell) else str.ljust
            columns.append([pad(cell, width) for cell in (name, *cells)])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)] or ["None."]


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    if isinstance(value, dict):
        return " ".join(f"{printable(name)}={text}" for name, one in value.items() if (text := _cell(one)))
    time = _TIME.fullmatch(str(value))
    return f"{time[1]} {time[2]}" if time else printable(str(value))
