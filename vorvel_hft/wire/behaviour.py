"""The behaviour versions that this release knows: every one from the first to the newest."""

from vorvel_hft.wire.internal import Behaviour

FIRST_BEHAVIOUR = int(min(Behaviour))
NEWEST_BEHAVIOUR = int(max(Behaviour))
