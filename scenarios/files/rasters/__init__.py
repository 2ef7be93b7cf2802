"""Rasters of people and of terrain."""
