"""What a roll-out is on one day: its offers, prices, works, fibre and demand."""
