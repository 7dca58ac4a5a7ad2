"""The service that runs Aeron's media driver, or only watches one that is already running."""

import asyncio
from contextlib import closing

from vorvel_hft.aeron.connect import connect
from vorvel_hft.aeron.driver import DriverWatch, embedded_driver
from vorvel_hft.venue.children.service_context import ServiceContext

_WATCH_S = 0.25


async def serve(context: ServiceContext) -> None:
    settings, run_dir = context.plan.aeron, context.plan.run_dir
    assert settings
    with (
        embedded_driver(settings, run_dir),
        closing(connect(settings, run_dir, context.memory.clock)) as client,
    ):
        watch = DriverWatch(client, context.counters)
        context.ready()
        while True:
            client.work()
            watch.look()
            await asyncio.sleep(_WATCH_S)
