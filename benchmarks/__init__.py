"""Measurements of speed and quality. `make bench` runs them; docs/performance.md reads them."""
