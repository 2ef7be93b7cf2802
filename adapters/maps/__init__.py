"""Coverage maps of stored runs: their pixels, their colours and their files."""
