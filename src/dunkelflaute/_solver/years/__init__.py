"""Historical years as the uncertainty set."""
