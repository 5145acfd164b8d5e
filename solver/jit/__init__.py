"""Compiles the blocks' own methods to machine code, and caches it. Only a miss imports numba."""
