"""A PyPSA network as matrices that know their time steps, and the way back."""
