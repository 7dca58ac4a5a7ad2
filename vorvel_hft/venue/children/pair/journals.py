"""The journals of a running host, wired to the channels that carry them."""

from contextlib import suppress
from pathlib import Path

from vorvel_hft.aeron._aeron import Channel, CompositeAgent
from vorvel_hft.replication.log_copies import LogCopies
from vorvel_hft.replication.mirrors import Journal, JournalMirrors
from vorvel_hft.storage.durable_log import DurableLog
from vorvel_hft.storage.segments import Segments
from vorvel_hft.transport._transport import Clock, Log
from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.ipc.shared_memory import SharedMemory


class HostJournals:
    def __init__(
        self,
        plan: Plan,
        copies: LogCopies,
        channels: dict[str, Channel],
        agents: CompositeAgent,
        clock: Clock,
    ) -> None:
        memory, level = SharedMemory(plan), plan.durability.level
        self._fix_logs: list[DurableLog] = []  # synced from here, since a standby runs no FIX gateway
        self._received: list[Segments] = []  # the journals that it appends to, until a promotion
        journals = {}
        for shard in range(plan.shards):
            name, page = f"shard-{shard}", memory.log(shard, "journal").page
            segments = copies.segments(name, writable=plan.following)
            self._received += [segments] * plan.following
            journals[name] = Journal(
                segments=segments,
                log=Log(segments, page),
                channel=channels[name],
                doorbell=memory.doorbell(memory.thread_of(shard)),
                content="journal",
            )
        for thread in plan.threads:
            for gateway in (plan.gateways[number] for number in thread.gateways):
                if (name := f"fix-{gateway.name}") not in channels:
                    continue
                page = memory.fix_page(gateway.name)
                if plan.following:
                    size, buffer = plan.segment_bytes, plan.durability.buffer
                    self._fix_logs.append(
                        DurableLog(Path(plan.data_dir), name, size, page, [], "process", buffer=buffer)
                    )
                    self._fix_logs[-1].start()
                segments = copies.segments(name, writable=plan.following)
                journals[name] = Journal(
                    segments=segments,
                    log=Log(segments, page),
                    channel=channels[name],
                    doorbell=memory.doorbell(thread),
                )
        self.mirrors = JournalMirrors(journals, agents, clock, memory.now, level, self._let_go)

    def close(self) -> None:
        self.mirrors.stop()
        for segments in self._received:
            with suppress(OSError):  # the shard reports it, and the buffer stays for the next start
                segments.close()
        self._let_go()

    def _let_go(self) -> None:
        self._received.clear()
        while self._fix_logs:
            self._fix_logs.pop().close()
