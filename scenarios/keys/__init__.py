"""The scenario file's keys: their types, defaults and ranges, and how a document is checked."""
