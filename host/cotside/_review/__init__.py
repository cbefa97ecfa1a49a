"""The review station: read a record, correct it, sign it off, and teach the detector."""
