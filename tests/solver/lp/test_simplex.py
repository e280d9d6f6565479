"""Our dual simplex method against HiGHS, on seeded random series of programs."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from dunkelflaute._solver.lp.engine import Engine, Unbounded
from dunkelflaute._solver.lp.linear import LinearProblem
from dunkelflaute._solver.lp.simplex import series
from dunkelflaute._solver.lp.simplex.series import Series


def feasible(matrix, rng, ties):
    """Limits of every kind around one point. Costs that a set of prices favours keep it bounded."""
    point = rng.normal(size=matrix.shape[1])

    def limits(middle, equal):
        widths = rng.exponential(size=(2, len(middle))) * (rng.random(len(middle)) > equal)
        widths[rng.random(widths.shape) < 0.15] = np.inf
        slope = rng.normal(size=len(middle)) * (rng.random(len(middle)) > ties)
        slope[np.isinf(np.where(slope > 0, *widths))] = 0
        return middle - widths[0], middle + widths[1], slope

    (lower, upper, reduced), (row_lower, row_upper, prices) = limits(point, 0.1), limits(matrix @ point, 0.7)
    return LinearProblem(reduced + matrix.T @ prices, matrix, row_lower, row_upper, lower, upper)


def random_matrix(rng, rows):
    matrix = sp.random_array((rows, 3 * rows), density=min(1, 2.5 / rows), rng=rng, format="csr")
    matrix.data = rng.choice([-1, 1], matrix.nnz) * (0.2 + matrix.data)
    return sp.csr_array(sp.diags_array(10 ** rng.uniform(-2, 2, rows)) @ matrix)


def boxed(problem):
    return replace(problem, lower=np.maximum(problem.lower, -50), upper=np.minimum(problem.upper, 50))


@pytest.mark.parametrize("seed", range(30))
def test_it_finds_the_optimum_and_the_prices_of_highs(seed):
    rng, own = np.random.default_rng(seed), Series()
    matrix = random_matrix(rng, [1, 5, 63, 64, 65, 300][seed % 6])
    for _ in range(3):
        problem = boxed(feasible(matrix, rng, ties=0))
        problem = replace(problem, cost=problem.cost + rng.normal(size=len(problem.cost)))
        found, expected = own.solve(problem), Engine().solve(problem)
        assert found.objective == pytest.approx(expected.objective, rel=1e-7, abs=1e-5)
        assert found.values == pytest.approx(expected.values, abs=1e-4)
        has_entries = (
            np.diff(matrix.indptr) > 3
        )  # A shorter row can be met with no variable between its limits.
        assert np.median(abs(found.prices - expected.prices)[has_entries] if has_entries.any() else 0) < 1e-5


@pytest.mark.parametrize("seed", range(30))
def test_a_session_bears_ties_missing_limits_and_changes_of_the_matrix(seed):
    rng, solve = np.random.default_rng(seed), Engine().warm_session()
    for rows in (40, 40, 7, 40):
        problem = feasible(random_matrix(rng, rows), rng, ties=0.5)
        found = solve(problem)
        assert found.objective == pytest.approx(Engine().solve(problem).objective, rel=1e-7, abs=1e-5)
        assert abs(found.values).max() < 1e6


def one_row(least, upper, cost=1.0):
    one = np.ones(1)
    return LinearProblem(cost * one, sp.csr_array([[1.0]]), least * one, np.inf * one, 0 * one, upper * one)


def test_highs_has_the_last_word_on_a_program_with_no_optimum():
    solve = Engine().warm_session()
    assert solve(one_row(2, upper=1)) is None
    assert solve(one_row(2e8, upper=np.inf)).objective == 2e8
    assert solve(one_row(2, upper=3)).objective == 2
    with pytest.raises(Unbounded):
        solve(one_row(2, upper=np.inf, cost=-1))


@pytest.mark.parametrize(("value", "price"), [(1.9, 1.0), (2.5, 1.0), (2.5, 0.0)])
def test_an_answer_that_is_infeasible_or_too_dear_is_not_passed_on(value, price, monkeypatch):
    def wrong(columns, rows, variables, *others):
        variables.value[0], others[-1][0] = value, price
        return True

    monkeypatch.setattr(series, "optimise", wrong)
    assert Series().solve(one_row(2, upper=3)) is None
