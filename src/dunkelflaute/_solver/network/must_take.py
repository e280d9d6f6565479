"""Generators that cannot be curtailed, as in PyPSA-Eur's curtailment mode."""

import numpy as np
import pandas as pd
import pypsa


def must_take(network: pypsa.Network, generators: pd.Index) -> pd.Index:
    """Those whose `p_min_pu` is their `p_max_pu` in every step, and not always 0. An event moves both."""
    least, most = (
        network.get_switchable_as_dense("Generator", limit)[generators].to_numpy(float)
        for limit in ("p_min_pu", "p_max_pu")
    )
    return generators[np.isclose(least, most, rtol=0, atol=1e-9).all(axis=0) & least.any(axis=0)]
