"""The service that follows the event logs for obligations and alerts. No shard waits for it, or wakes it."""

import asyncio
import logging
import sqlite3
import time
from pathlib import Path
from typing import TYPE_CHECKING

from vorvel_hft.errors import UserError
from vorvel_hft.venue.children.service_context import ServiceContext

if TYPE_CHECKING:
    from vorvel_hft.surveillance.service import Service

POLL_S = 0.05
RETRY_S = 10
LAST_WORK_S = 1  # at a stop, for the events that are left

_log = logging.getLogger(__name__)


async def serve(context: ServiceContext) -> None:
    """Trading does not depend on it, so it outlasts a full disk or a damaged log, and tries again."""
    from vorvel_hft.storage._storage import DamagedLog

    context.ready()
    while True:
        try:
            await _follow(await asyncio.to_thread(_open, context))
        except (OSError, sqlite3.Error, DamagedLog, UserError) as error:
            if isinstance(error, DamagedLog):
                context.report_damage(error)
            _log.error("supervision is held up, and tries again in %d s: %s", RETRY_S, error)
        await asyncio.sleep(RETRY_S)


def _open(context: ServiceContext) -> "Service":
    from vorvel_hft.surveillance.database import path_in
    from vorvel_hft.surveillance.service import Service
    from vorvel_hft.venue.folders.report_data import folder_logs

    plan = context.plan
    assert plan.supervision is not None
    data_dir, run_dir = Path(plan.data_dir), Path(plan.run_dir)
    logs = folder_logs(data_dir, plan.segment_bytes, run_dir)
    return Service(path_in(data_dir), logs, plan.supervision, context.memory.now, context.counters, run_dir)


async def _follow(service: "Service") -> None:
    is_sound = False
    try:
        while True:
            await asyncio.sleep(0 if service.work() else POLL_S)
    except asyncio.CancelledError:
        deadline = time.monotonic() + LAST_WORK_S
        while service.work() and time.monotonic() < deadline:
            pass
        is_sound = True
        raise
    finally:
        service.close(is_sound)
