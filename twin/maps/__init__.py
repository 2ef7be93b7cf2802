"""Coverage maps: what a phone would get at the centre of each pixel, under a day's loads."""
