"""Footprints, and how high they are."""
