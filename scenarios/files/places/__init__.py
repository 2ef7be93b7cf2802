"""Tables of sites and test points, and files of shapes: where each row is, and what it says."""
