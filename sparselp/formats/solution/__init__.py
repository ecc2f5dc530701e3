"""The files that hold an answer: solutions as JSON or CSV, and bases."""
