"""What a plan gives each point, and what that is worth. Every reported figure comes from here."""
