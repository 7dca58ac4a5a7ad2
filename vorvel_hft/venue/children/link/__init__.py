"""The venue's end of the links to its gateway hosts."""
