"""What one cell can say: words, numbers, dates, angles, units and bands, however they are spelt."""
