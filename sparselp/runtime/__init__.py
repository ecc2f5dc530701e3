"""Compiling and its cache, intrinsics, threads, the clock and memory."""
