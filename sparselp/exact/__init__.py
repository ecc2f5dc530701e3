"""Answers in rational numbers. Only a solve with `exact=True` imports this layer, which starts at `prove.py`."""
