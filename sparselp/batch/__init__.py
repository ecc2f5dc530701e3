"""`solve_many`: independent problems on threads, on an executor, or side by side as the blocks of one LP."""
