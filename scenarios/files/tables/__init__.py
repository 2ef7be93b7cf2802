"""Any file as one table: its header, its rows, and which column has which role."""
