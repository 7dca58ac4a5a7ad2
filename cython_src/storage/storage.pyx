# distutils: name = vorvel_hft.storage._storage
"""Puts a log on the disk, and reads it back."""

include "agent.pxi"

include "storage/shared.pxi"
include "storage/scan.pxi"
include "storage/background_reader.pxi"
include "storage/mark.pxi"
include "storage/segment_writer.pxi"
include "storage/log_writer.pxi"

FIRST, FAILED, LED = POSITION_FIRST, POSITION_FAILED, POSITION_LED
THROTTLED, SET_ASIDE = MARK_THROTTLED, MARK_SET_ASIDE
