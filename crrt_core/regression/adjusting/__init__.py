"""Fit targets on z closely enough for a test: lines, then whatever a search finds."""
