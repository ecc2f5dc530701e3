"""The nearest Euclidean distance matrix."""

from sparselp.edm.solve import Embedding, nearest

__all__ = ["Embedding", "nearest"]
