"""Weather years: from networks of one system to programs."""
