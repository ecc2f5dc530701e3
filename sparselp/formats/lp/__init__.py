"""The CPLEX LP format. Reading goes from `tokens` through `sections` and `statements` to `reader`."""
