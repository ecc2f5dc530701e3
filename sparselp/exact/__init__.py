"""Answers in rational numbers. Only a solve with `exact=True` imports this room, which starts at `prove.py`."""
