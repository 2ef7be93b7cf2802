"""What a checked scenario is made of. All of it is immutable, and stores as JSON."""
