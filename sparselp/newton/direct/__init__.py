"""Newton solvers that factorise their system."""
