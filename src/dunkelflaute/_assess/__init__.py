"""Testing a plan in weather that it need not have been made for."""
