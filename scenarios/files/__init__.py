"""Readers for files as people save them. They know nothing of scenarios."""
