"""The interior-point method and its factorisation, on seeded random problems."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from dunkelflaute._solver.lp.cholesky import SignedCholesky
from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.interior import InteriorPoint
from dunkelflaute._solver.lp.linear import Guess, LinearProblem, certified
from dunkelflaute._solver.lp.team import Team


@pytest.mark.parametrize("seed", range(40))
def test_factorisation_solves_quasi_definite_systems(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 700 if seed % 5 else 20))
    off = sp.triu(sp.random_array((size, size), density=min(1, rng.uniform(0, 8) / size), rng=rng), 1)
    off = off + off.T
    is_negative, is_last = rng.random(size) < 0.2, rng.random(size) < 0.02 * (seed % 2)
    matrix = sp.csr_array(off + sp.diags_array(np.where(is_negative, -1, 1) * (off.sum(axis=1) + 0.1)))
    lower = sp.tril(matrix).tocoo()
    terms = lower.row, lower.col, np.arange(lower.nnz), np.full(lower.nnz, 0.5)
    factor = SignedCholesky(terms, is_negative, is_last, Team(1 + seed % 3))
    factor.factorise(rng.normal(size=lower.nnz))  # leaves nothing behind
    factor.factorise(2 * lower.data)
    side = rng.normal(size=size)
    assert factor.solve(side) == pytest.approx(np.linalg.solve(matrix.toarray(), side), abs=1e-8)


def expansion(seed, steps=40, plants=4):
    """Capacities, their output in each step, and shedding."""
    rng = np.random.default_rng(seed)
    outputs, demand = steps * plants, rng.uniform(1, 5, steps)
    availability = sp.diags_array(rng.uniform(0.05, 1, outputs)) @ sp.kron(
        np.ones((steps, 1)), sp.eye_array(plants)
    )
    balance = sp.kron(sp.eye_array(steps), np.ones((1, plants)))
    return LinearProblem(
        cost=np.concatenate(
            [rng.uniform(5, 50, plants), np.tile(rng.uniform(0, 1, plants), steps), np.full(steps, 30)]
        ),
        matrix=sp.block_array(
            [[None, balance, sp.eye_array(steps)], [-availability, sp.eye_array(outputs), None]], format="csr"
        ),
        row_lower=np.append(demand, np.full(outputs, -np.inf)),
        row_upper=np.append(demand, np.zeros(outputs)),
        lower=np.zeros(plants + outputs + steps),
        upper=np.concatenate([[2.0], np.full(plants - 1 + outputs, np.inf), demand]),
        is_limit=np.arange(steps + outputs) >= steps,
        is_linking=np.arange(plants + outputs + steps) < plants,
    )


def simplex(problem):
    limit = problem.is_limit
    rows = problem.matrix[limit], problem.row_upper[limit], problem.matrix[~limit], problem.row_upper[~limit]
    return linprog(problem.cost, *rows, bounds=np.c_[problem.lower, problem.upper]).fun


@pytest.mark.parametrize("seed", range(8))
def test_interior_points_bracket_the_simplex_optimum(seed):
    problem, tolerance = expansion(seed), 10.0 ** -(2 + seed % 4)
    answers = (
        certified(problem, *answer, tolerance)
        for answer in InteriorPoint(problem).candidates(problem, tolerance, list)
    )
    solution, optimum = next(filter(None, answers)), simplex(problem)
    assert solution.bound <= optimum <= solution.objective + 1e-4
    assert solution.objective - solution.bound <= 2 * tolerance * optimum


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("error", [0.3, 1e6, np.nan])
def test_no_guess_changes_the_optimum(seed, error):
    problem, rng = expansion(seed), np.random.default_rng(seed)
    exact = Engine().solve(problem)
    prices = exact.prices * (1 + error * rng.normal(size=len(exact.prices)))
    guess = Guess(exact.objective, prices, exact.values[: seed % 5])
    solution = Engine().attempt(1e-6)(replace(problem, guess=guess))
    assert solution.objective == pytest.approx(simplex(problem), rel=1e-5)
    assert solution.values[:4] == pytest.approx(exact.values[:4], abs=1e-2)


def test_a_fair_guess_is_followed_to_the_optimum_without_the_usual_start(monkeypatch):
    monkeypatch.delattr("dunkelflaute._solver.lp.interior.start")
    for problem in map(expansion, range(8)):
        exact = Engine().solve(problem)
        guess = Guess(
            exact.objective, np.where(problem.is_limit, 0, exact.prices[:40].mean()), exact.values[:4]
        )
        solution = Engine().attempt(1e-6)(replace(problem, guess=guess))
        assert solution.objective == pytest.approx(simplex(problem), rel=1e-5)


def test_one_analysis_serves_problems_that_differ_only_in_their_numbers():
    first = expansion(0)
    method = InteriorPoint(first)
    second = replace(first, cost=first.cost * np.linspace(1, 2, len(first.cost)), upper=2 * first.upper)
    closed = replace(first, upper=np.append(0.0, first.upper[1:]))
    assert method.fits(second) and not method.fits(closed) and not method.fits(expansion(1))
    session = Engine().session(1e-6)
    for problem in (first, second, closed):
        assert session(problem).objective == pytest.approx(simplex(problem), rel=1e-5)
    values, _ = next(method.candidates(second, 1e-6, list))
    assert second.cost @ values == pytest.approx(simplex(second), rel=1e-5)


def test_wrong_answers_are_not_certified():
    problem = expansion(0)
    values, prices = next(InteriorPoint(problem).candidates(problem, 1e-6, list))
    assert certified(problem, values, prices, 1e-4)
    assert not certified(problem, 0.999 * values, prices, 1e-4)
    assert not certified(problem, values, 1.01 * prices, 1e-4)
    assert not certified(problem, values, 0.9 * prices, 1e-4)


def test_highs_works_in_a_thread_where_other_code_chose_more_workers():
    def solve_after_other_code():
        other = highspy.Highs()
        other.setOptionValue("output_flag", False)
        other.setOptionValue("threads", 3)
        other.addVar(0, 1)
        other.run()
        return Engine().solve(expansion(0))

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(solve_after_other_code).result().objective == pytest.approx(simplex(expansion(0)))


@pytest.mark.parametrize("seed", range(12))
def test_limits_of_any_shape(seed):
    """Scaled, on both sides, doubled, beside a bound, with no room between them, and on no other variable at all."""
    rng, plain = np.random.default_rng(seed), expansion(seed, steps=12)
    limits = sp.csr_array(plain.matrix)[plain.is_limit]
    is_capacity = sp.diags_array(1.0 * plain.is_linking)
    share = np.repeat([0.2, 1.0, 0.0, 0.5][: 1 + seed % 4], 3)[:, None]
    floors = limits[: len(share)] @ is_capacity * share + limits[: len(share)] @ (
        sp.eye_array(len(plain.cost)) - is_capacity
    )
    more = sp.vstack([-floors * rng.uniform(0.5, 2), 3 * limits[20:23], limits[30:31] @ is_capacity])
    problem = replace(
        plain,
        matrix=sp.vstack([plain.matrix, more], format="csr"),
        row_lower=np.append(plain.row_lower, np.full(more.shape[0], -np.inf)),
        row_upper=np.append(plain.row_upper, np.zeros(more.shape[0])),
        upper=np.where(rng.random(len(plain.cost)) < 0.1, np.minimum(plain.upper, 3), plain.upper),
        is_limit=np.append(plain.is_limit, np.ones(more.shape[0], bool)),
    )
    solution = Engine().attempt(1e-6)(problem)
    assert solution.objective == pytest.approx(simplex(problem), rel=1e-5)
    assert solution.values[:4] == pytest.approx(Engine().solve(problem).values[:4], abs=0.02)


def test_an_answer_that_is_of_no_use_may_be_loose_but_is_feasible_and_brackets_the_optimum():
    problem = expansion(0)
    optimum = simplex(problem)
    loose = Engine().attempt(1e-8)(replace(problem, useful_below=optimum / 2))
    assert loose.bound <= optimum < loose.objective - 1e-3
    assert loose.objective - loose.bound <= 0.4 * (loose.objective - optimum / 2)
    assert Engine().attempt(1e-8)(replace(problem, useful_below=2 * optimum)).objective == pytest.approx(
        optimum
    )


def test_an_answer_that_is_cheap_enough_may_be_loose_but_stays_cheap_enough():
    problem = expansion(0)
    optimum = simplex(problem)
    loose = Engine().attempt(1e-8)(replace(problem, enough=1.2 * optimum))
    assert loose.bound <= optimum < loose.objective - 1e-3 < 1.2 * optimum
    assert Engine().attempt(1e-8)(replace(problem, enough=optimum / 2)).objective == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(6))
def test_pieces_change_the_order_but_not_the_solution(seed):
    rng, size = np.random.default_rng(seed), 300
    off = sp.diags_array([rng.random(size - k) for k in (1, 7, 290)], offsets=(1, 7, 290))
    matrix = sp.csr_array(off + off.T + 7 * sp.eye_array(size))
    lower = sp.tril(matrix).tocoo()
    piece = np.arange(size) // 40 if seed % 2 else rng.integers(0, 5, size)
    none = np.zeros(size, bool)
    terms = lower.row, lower.col, np.arange(lower.nnz), np.ones(lower.nnz)
    factor, side = SignedCholesky(terms, none, none, Team(1 + seed % 3), piece), rng.normal(size=size)
    factor.factorise(lower.data)
    assert factor.solve(side) == pytest.approx(np.linalg.solve(matrix.toarray(), side), abs=1e-10)
