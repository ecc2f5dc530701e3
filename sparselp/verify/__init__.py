"""The checks behind each claim, on the user's own data."""
