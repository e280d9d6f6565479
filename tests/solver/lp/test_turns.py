"""Lanes act in an order that their work decides, not their speed."""

import random
import threading
import time

import pytest

from dunkelflaute._solver.lp.engine import Engine
from dunkelflaute._solver.lp.turns import Turns


def order_of_ending(seed):
    turns, delays, ended = Turns(Engine(2), is_parallel=True), random.Random(seed), []

    def work(item):
        with turns.aside(1 + item * 7 % 5):
            time.sleep(delays.uniform(0, 0.003))
        ended.append((item, turns.lane))

    turns.each(work, range(30))
    return ended


def test_the_order_is_the_same_whatever_the_delays():
    first = order_of_ending(0)
    assert sorted(item for item, _ in first) == list(range(30)) != [item for item, _ in first]
    assert {lane for _, lane in first} == {0, 1, 2}
    assert all(order_of_ending(seed) == first for seed in range(1, 5))


def test_two_lanes_are_aside_at_once():
    turns, both, met = Turns(Engine(2), is_parallel=True), threading.Barrier(2, timeout=20), []

    def work(_):
        with turns.aside(1):
            met.append(both.wait())

    turns.each(work, range(2))
    assert sorted(met) == [0, 1]


def test_a_lane_waits_for_another():
    turns, done, seen = Turns(Engine(2), is_parallel=True), [], []

    def work(item):
        if item == 0:
            with turns.aside(100):
                pass
            done.append(item)
        turns.wait_while(lambda: not done)
        seen.append(bool(done))

    turns.each(work, range(3))
    assert seen == [True] * 3


def test_an_error_frees_those_that_wait():
    turns = Turns(Engine(2), is_parallel=True)

    def work(item):
        if item == 0:
            with turns.aside(1):
                raise ValueError("no optimum")
        turns.wait_while(lambda: True)

    with pytest.raises(ValueError, match="no optimum"):
        turns.each(work, range(3))
