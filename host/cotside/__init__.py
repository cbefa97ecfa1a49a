"""Cotside: an open seizure detector for newborns and children in intensive care.

Research software, not an approved medical device. The names in `__all__` are the public API.
"""

import importlib
from typing import TYPE_CHECKING

from cotside._errors import BoardError, CotsideError
from cotside_firmware import __version__

__all__ = [
    "Board",
    "BoardError",
    "CotsideError",
    "Detection",
    "Event",
    "Second",
    "Source",
    "Stream",
    "TrackPoint",
    "__version__",
    "detect",
    "from_array",
    "from_file",
    "from_raw",
    "score",
    "write_tables",
]

if TYPE_CHECKING:
    from cotside._board.client import Board
    from cotside._detection.analysis import detect
    from cotside._detection.result import Detection, Event, Second, TrackPoint
    from cotside._detection.stream import Stream
    from cotside._detection.tables import write_tables
    from cotside._input.signals.opening import from_array, from_file, from_raw
    from cotside._input.signals.source import Source
    from cotside._scoring.score import score
else:
    _HOMES = {
        "_board.client": ("Board",),
        "_detection.analysis": ("detect",),
        "_detection.result": ("Detection", "Event", "Second", "TrackPoint"),
        "_detection.stream": ("Stream",),
        "_detection.tables": ("write_tables",),
        "_input.signals.opening": ("from_array", "from_file", "from_raw"),
        "_input.signals.source": ("Source",),
        "_scoring.score": ("score",),
    }

    def __getattr__(name: str) -> object:
        """Import on first use, so that `cotside --help` does not wait for NumPy."""
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"cotside.{home}"), name)
        raise AttributeError(f"module 'cotside' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
