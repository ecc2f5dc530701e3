"""Sparse LU: Gaussian elimination that reveals rank, its factors, and their updates."""
