"""From a user's own networks, one for each weather year, to a case and to the replay of a plan."""
