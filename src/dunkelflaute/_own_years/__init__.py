"""From a user's own networks, one for each weather year, to a case."""
