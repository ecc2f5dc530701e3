"""The stable Jacobian [ZN  -XA'], its basis, and LSQR on it."""
