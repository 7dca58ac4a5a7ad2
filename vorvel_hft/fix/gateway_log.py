"""A FIX gateway's log from its start to its stop: its recovery, its losses and its manifest."""

import logging
import os
import weakref
from collections.abc import Callable, Collection, Set
from contextlib import suppress
from functools import partial
from pathlib import Path

from vorvel_hft.fix._fix import FixGateway, ManifestUpdater
from vorvel_hft.fix.losses import loss_of_end, loss_of_files, loss_of_old_segments, stranded_segments
from vorvel_hft.fix.manifest import (
    LOGOUT,
    LOGOUT_AFTER_GAP,
    MARK_OFFSET,
    UNKNOWN,
    Manifest,
    manifest_path,
    read_manifest,
)
from vorvel_hft.fix.recovery import recover, retire_segments
from vorvel_hft.fix.resumption import LOST, UNSURE
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.background_task import BackgroundTask
from vorvel_hft.storage.disk import DISK
from vorvel_hft.storage.durable_log import DurableLog
from vorvel_hft.storage.reader import END
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.transport._transport import SYNCED

_log = logging.getLogger(__name__)


class GatewayLog:
    def __init__(
        self,
        gateway: FixGateway,
        data_dir: Path,
        name: str,
        segment_bytes: int,
        open_log: Callable[[], DurableLog],
        sessions: Collection[int],
        now: int,
    ) -> None:
        self._gateway = gateway
        stored, known = Segments(data_dir, name, "journal", segment_bytes), read_manifest(data_dir, name)
        self._manifest = manifest = known or Manifest(manifest_path(data_dir, name))
        try:
            self.loss = loss_of_files(stored, known) or loss_of_end(stored, known)
            if self.loss:
                self._make_way(stored, now)
            self.durable = open_log()
            self.recovered_from = recover(gateway, self.durable.log)
        except DamagedLog as error:
            mend = f"restore it, or remove {data_dir / name} to have its sessions reset and restated"
            raise DamagedLog(f"{error}; {mend}") from None
        sessions = sorted({*sessions, *gateway.session_ids})
        if self.loss:
            _log.error(
                "%s; it is lost, so its sessions must reset their numbers, and are restated", self.loss
            )
            self._forget_positions(sessions, LOST, now)
            manifest.lost_at = now if sessions else 0
        elif manifest.position == UNKNOWN and not gateway.session_ids:
            _log.warning(
                "%s: a new FIX log begins; a session that has traded before is restated", stored.folder
            )
            self._forget_positions(sessions, UNSURE, now)
        elif missing := loss_of_old_segments(stored, known):
            self.loss = missing
            _log.error("%s; a resend fills the gap of the FIX messages that it had", missing)
        for session, kind in manifest.logouts.items():
            self._write(partial(gateway.state_of(session).skip_number, kind == LOGOUT_AFTER_GAP, now))
        for session in sessions[:1]:  # so that any copy from before this start is shorter
            self._write(partial(gateway.state_of(session).save, now))
        self.durable.sync_now()
        manifest.position, manifest.logouts = self.durable.log.committed, {}
        manifest.first_segment = min(stored.indexes(archived=False))
        manifest.write()
        self._fd = os.open(manifest.path, os.O_WRONLY)
        weakref.finalize(self, os.close, self._fd)
        self._updater = ManifestUpdater(self.durable.log.page, self._fd, MARK_OFFSET)
        self._updating = BackgroundTask("fix manifest", self._updater.run)
        gateway.on_unlogged_logout = self._note_logout

    def start(self, cores: Set[int]) -> None:
        self.durable.start(cores)
        self._updating.start(cores)

    def retire(self, settings: DurabilitySettings, now: int, has_standby: bool) -> None:
        """For another thread. The manifest allows for a segment's going before it goes."""
        manifest, segments = self._manifest, self.durable.segments
        needed = self._gateway.first_needed
        manifest.first_segment = needed // segments.segment_bytes
        self._update_manifest()
        DISK.sync_file(manifest.path)
        retire_segments(needed, self.durable, settings, now, has_standby)
        manifest.first_segment = min(segments.indexes(archived=False))
        self._update_manifest()

    def close(self) -> None:
        """Raises what made the log fail, if anything did."""
        self._updater.stop()
        self._updating.stop()
        try:
            self.durable.close()
        finally:
            with suppress(OSError):
                self._update_manifest()
                DISK.sync_file(self._manifest.path)
        if self._gateway.error:
            raise self._gateway.error

    def _update_manifest(self) -> None:
        self._manifest.position = int(self.durable.log.page[SYNCED])
        self._manifest.overwrite(self._fd)

    def _make_way(self, stored: Segments, now: int) -> None:
        """The manifest shows the loss until the log does. New segments must not meet the old log's."""
        self._manifest.position = END
        self._manifest.write()
        for index in stranded_segments(stored):
            path = stored.archive_folder / stored.path(index).name
            path.rename(path.with_suffix(f".lost-{now // 10**9}"))
        if not stored.indexes(archived=False):
            stored.mark_path.unlink(missing_ok=True)

    def _forget_positions(self, sessions: Collection[int], epoch: int, now: int) -> None:
        for state in map(self._gateway.state_of, sessions):
            state.forget_positions(epoch, now)
            self._write(partial(state.save, now))

    def _write(self, block: Callable[[], bool]) -> None:
        while not block():
            self._gateway.attend()  # it raises if the log has failed
            self.durable.sync_now()

    def _note_logout(self, session: int, follows_gap: bool) -> None:
        """Some engines count a Logout as the next message whatever its number, so a gap can lose one."""
        self._manifest.logouts[session] = LOGOUT_AFTER_GAP if follows_gap else LOGOUT
        with suppress(OSError):  # close() tries again
            self._update_manifest()
