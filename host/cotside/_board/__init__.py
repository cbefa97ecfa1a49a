"""The serial client: find a board, install on it, flash it, replay through it and follow it."""
