"""The time to load a venue's instruments from a back office's file, and to run vorvel check on it."""

import argparse
import csv
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from bench import options
from bench.figures import Figures
from bench.market import CLOCK_START, isin
from vorvel_hft.venue.config import load_config, render_config

_HEADER = (
    *("isin", "segment", "macro_class", "name", "issuer", "currency", "reference_price", "lot"),
    *("maturity", "coupon_pct", "liquidity_band", "rfe", "specialists", "market_makers"),
)
_PROVIDERS = [f"LP{number}" for number in range(1, 21)]

_Value = str | int | bool | Decimal | date | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--instruments", type=options.count, default=20_000, help="default: %(default)s")
    parser.add_argument(
        "--runs", type=options.count, default=3, help="for each median (default: %(default)s)"
    )


def run(arguments: argparse.Namespace) -> Figures:
    rng = random.Random(1)
    rows = [_instrument(id, rng) for id in range(1, arguments.instruments + 1)]
    with tempfile.TemporaryDirectory(prefix="vorvel-bench-") as name:
        files = {"csv": _write_csv(Path(name), rows), "xlsx": _write_xlsx(Path(name), rows)}
        figures = {}
        for kind, file in files.items():
            for step, work in _steps(_write_config(file, len(rows))).items():
                figures[f"{kind}_{step}"] = _measure(work, arguments.runs)
    return {**figures, "instruments": len(rows)}


def _instrument(id: int, rng: random.Random) -> list[_Value]:
    """Half are bonds, and the others certificates and shares."""
    price, provider = Decimal(rng.randrange(8000, 12_000)) / 100, rng.choice(_PROVIDERS)
    names: list[_Value] = [f"Titolo n° {id}", f"Società {id % 500} S.p.A.", "EUR", price]
    if id % 2:
        maturity = CLOCK_START.date() + timedelta(rng.randrange(30, 10_000))
        coupon = Decimal(rng.randrange(48)) / 8
        return [isin(id), "bonds", "BFB", *names, 1000, maturity, coupon, None, False, None, provider]
    if id % 10:
        return [isin(id), "certificates", "INV CP", *names, 1, None, None, None, True, provider, None]
    return [isin(id), "equities", "ITA", *names, 1, None, None, rng.randint(1, 6), False, None, provider]


def _write_csv(folder: Path, rows: list[list[_Value]]) -> Path:
    """As Excel saves it in Italy."""
    path = folder / "instruments.csv"
    with path.open("w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=";").writerows(
            [_HEADER, *([_italian(one) for one in row] for row in rows)]
        )
    return path


def _italian(value: _Value) -> str:
    if isinstance(value, bool):
        return "VERO" if value else "FALSO"
    if isinstance(value, int | Decimal):
        return f"{value:,}".translate(str.maketrans(",.", ".,"))
    return f"{value:%d/%m/%Y}" if isinstance(value, date) else value or ""


def _write_xlsx(folder: Path, rows: list[list[_Value]]) -> Path:
    import openpyxl  # type: ignore[import-untyped]

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [_HEADER, *rows]:
        sheet.append(row)
    book.save(path := folder / "instruments.xlsx")
    return path


def _write_config(instruments: Path, count: int) -> Path:
    tables = {
        "venue": {"clock_start": CLOCK_START},
        "capacity": {"instruments_max": count},
        "gateways": [{"name": "main", "port": 0}],
        "members": [{"member": code, "role": "liquidity_provider"} for code in _PROVIDERS],
        "reference": {"instruments": instruments},
    }
    path = instruments.with_name("venue.toml")
    path.write_text(render_config(tables), encoding="utf-8")
    return path


def _steps(config: Path) -> dict[str, Callable[[], object]]:
    """The load is in this process. Each check is a new one, from its start to its last byte."""
    command = [sys.executable, "-m", "vorvel_hft", "check", str(config)]

    def check(*more: str) -> None:
        subprocess.run([*command, *more], stdout=subprocess.DEVNULL, check=True)

    return {"load": lambda: load_config(config), "check": check, "json": lambda: check("--format", "json")}


def _measure(work: Callable[[], object], runs: int) -> dict[str, int]:
    """Medians. On a busy host, only the processor's time means much."""
    elapsed, used = [], []
    for _ in range(runs):
        start, start_cpu = time.perf_counter(), _cpu_seconds()
        work()
        elapsed.append(time.perf_counter() - start)
        used.append(_cpu_seconds() - start_cpu)
    return {
        "elapsed_ms": round(1000 * statistics.median(elapsed)),
        "cpu_ms": round(1000 * statistics.median(used)),
    }


def _cpu_seconds() -> float:
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system
