"""The cheapest plan that the search can find to pass the test of `assess`."""
