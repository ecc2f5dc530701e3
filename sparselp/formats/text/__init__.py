"""What the readers of text share: words as arrays of offsets, their numbering, and their values as numbers."""
