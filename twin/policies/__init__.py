"""Who decides what to order, and with how much foresight."""
