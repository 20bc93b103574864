"""Follows a flat target from frame to frame, for `PlanarTracker` and for `progmatch live`."""
