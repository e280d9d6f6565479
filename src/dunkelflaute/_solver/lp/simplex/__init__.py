"""A dual simplex method for long series of small programs whose bases are almost triangular."""
