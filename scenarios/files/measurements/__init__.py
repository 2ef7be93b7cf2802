"""What was measured of a real network: drive tests, counters and antenna patterns."""
