"""The searches for the daily model's maximum, and for the ends of its intervals."""
