"""The LP as arrays: validation, the standard form, scaling, and what counts as huge, tiny or dense."""
