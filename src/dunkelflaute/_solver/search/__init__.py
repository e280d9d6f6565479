"""Column-and-constraint generation: what both searches share, and in `events/` and `years/` what each adds."""
