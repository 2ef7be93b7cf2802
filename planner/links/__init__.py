"""All that a radio model says of each station and the points in its range."""
