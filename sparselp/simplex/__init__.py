"""Pivoting: from an optimal point to a basis, and from that basis to an optimal one."""
