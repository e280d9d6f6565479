"""Sequential Monte Carlo: a plan is operated day by day through years in a row, while its units fail at random."""
