"""What is tried in which order, and the report of what was found."""
