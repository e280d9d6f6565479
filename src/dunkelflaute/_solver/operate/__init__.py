"""Operating given capacities. `simulate.py` is the way in."""
