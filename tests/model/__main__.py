"""python -m tests.model SCENARIO: print the model's events as JSON Lines."""

import json
import sys
from pathlib import Path

from .runner import run

if len(sys.argv) != 2:
    sys.exit("usage: python -m tests.model SCENARIO")
try:
    events = run(Path(sys.argv[1]).read_text().splitlines())
except ValueError as error:
    sys.exit(f"{sys.argv[1]}, {error}")
for event in events:
    print(json.dumps(event))
