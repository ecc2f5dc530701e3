"""Preconditioners for LSQR on the stable Jacobian: each returns a product with M^-1, for an M close to J'J."""
