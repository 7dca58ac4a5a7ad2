"""The text of the shipped edition of the Trading Guide, and of one that applies two days into a test."""

from pathlib import Path

from vorvel_hft.reference import guide

GUIDE = next(Path(guide.__file__).parent.glob("guide-*.toml")).read_text("utf-8")
NEXT_GUIDE = GUIDE.replace("applies_from = 2026-02-06", "applies_from = 2026-03-04")
