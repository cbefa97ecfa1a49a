"""Let this computer be the board for a headset that only streams: a Cyton, or any LSL stream.

A source (`cyton`, `lsl`) gives samples, and `gaps` finds where some are missing. `feed` keeps the
source open, and `board` runs the firmware on it, behind an in-memory `port`.
"""
