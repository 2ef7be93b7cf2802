"""One general reader for tables as people save them. It knows nothing of scenarios."""
