"""The interior-point loop and its parts."""
