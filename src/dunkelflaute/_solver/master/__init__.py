"""What every master shares: the linear program, the lower bound, folded time and idle assets."""
