"""Seeded random problems for one CAV that nears the box."""

from random import Random

import numpy as np

from bus.settings import Control, Setup
from obu.milp.problem import FREE, Crossing, Dynamics, Gap, Problem
from tests.layouts import paper_site

TOP_MPS = 12.954
WAIT_AT_M = 197.8


def dynamics_of(controller="white"):
    return Dynamics.of(Setup(paper_site(), control=Control.preset(controller)), TOP_MPS)


def times_s(dynamics):
    return np.arange(1, dynamics.steps + 1) * dynamics.step_s


def open_road(dynamics, s_m, speed_mps):
    free = np.full(dynamics.steps, FREE)
    return Problem(s_m, speed_mps, WAIT_AT_M, free, free, free, np.full(dynamics.steps, TOP_MPS))


def red_for(problem, steps):
    ceiling_m, stop_by_m = problem.ceiling_m.copy(), problem.stop_by_m.copy()
    ceiling_m[:steps] = stop_by_m[steps - 1] = WAIT_AT_M
    return problem._replace(ceiling_m=ceiling_m, stop_by_m=stop_by_m)


def group(dynamics, point_m, arrives_s, speed_mps, length_m, *, merges=False):
    return Crossing(point_m, (times_s(dynamics) - arrives_s) * speed_mps - length_m, merges)


def random_case(seed, ordered_share):
    """Some start too close to obey every bound, and some groups crawl."""
    dice = Random(seed)
    dynamics = dynamics_of(dice.choice(("white", "paper")))
    speed_mps = dice.choice((0.0, TOP_MPS, TOP_MPS, dice.uniform(0, TOP_MPS)))
    problem = open_road(dynamics, WAIT_AT_M - dice.uniform(0, 110), speed_mps)
    if dice.random() < 0.3:
        problem = red_for(problem, dice.randint(1, 16))
    if dice.random() < 0.4:
        problem = problem._replace(
            follow_m=problem.s_m + dice.uniform(0, 40) + dice.uniform(4, 13) * times_s(dynamics)
        )
    if dice.random() < 0.2:
        problem = problem._replace(
            limit_mps=np.where(abs(times_s(dynamics) - dice.uniform(1, 9)) < 1, 6.0, TOP_MPS)
        )
    crossings = tuple(
        group(
            dynamics,
            point_m=WAIT_AT_M + dice.uniform(3, 22),
            arrives_s=dice.uniform(0, 14),
            speed_mps=dice.choice((TOP_MPS, dice.uniform(2, TOP_MPS))),
            length_m=dice.choice((dynamics.length_m, dice.uniform(12, 50))),
            merges=dice.random() < 0.2,
        )
        for _ in range(dice.randint(1, 4))
    )
    accel_mps2 = dice.choice((0.0, dice.uniform(-3, 2))) if 0 < speed_mps < TOP_MPS else 0.0
    fixed = sum(dice.random() < ordered_share for _ in crossings)
    gaps = tuple(
        Gap(crossings[fixed:place], dice.uniform(-200, 1500) * (len(crossings) - place))
        for place in range(fixed, len(crossings) + 1)
        if fixed < len(crossings)
    )
    return dynamics, problem._replace(crossings=crossings[:fixed], gaps=gaps, accel_mps2=accel_mps2)
