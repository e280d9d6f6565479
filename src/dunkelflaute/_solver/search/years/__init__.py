"""The search for the years that set a plan."""
