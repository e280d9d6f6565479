"""Clusters of steps against scikit-learn's."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.cluster import AgglomerativeClustering

from dunkelflaute._solver.master.ward import ward_clusters


@pytest.mark.parametrize("seed", range(30))
def test_the_clusters_are_those_of_scikit_learn(seed):
    rng = np.random.default_rng(seed)
    steps = int(rng.integers(3, 400 if seed % 3 else 8))
    features = rng.normal(size=(steps, rng.integers(1, 6))).cumsum(axis=0) ** (1 + seed % 2)
    offsets, count = {1, int(rng.integers(1, min(steps, 25)))}, int(rng.integers(1, steps + 1))
    neighbours = sum(sp.eye_array(steps, k=offset, format="csr") for offset in offsets)
    theirs = AgglomerativeClustering(count, connectivity=neighbours).fit_predict(features)
    ours = ward_clusters(features, count, offsets)
    assert pd.factorize(ours)[0].tolist() == pd.factorize(theirs)[0].tolist()
    assert sorted(set(ours)) == list(range(count))


def test_equal_steps_still_give_as_many_clusters_as_were_asked():
    features = np.repeat([[0.0], [1.0], [0.0]], 10, axis=0)
    assert pd.factorize(ward_clusters(features, 3, {1}))[0].tolist() == np.repeat([0, 1, 2], 10).tolist()
    assert len(set(ward_clusters(features, 7, {1, 4}))) == 7
