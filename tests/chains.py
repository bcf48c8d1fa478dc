"""Synthetic machining plans, and their least cost by SciPy's SLSQP on the formulas as published."""

import math

import numpy as np
from scipy.optimize import minimize


def chain(count, seed=0, steps=4, per_part=1):
    """The tables of `count` dimensions in two overlapping stacks."""
    rng, dimensions = np.random.default_rng(seed), {}
    for number in range(count):
        processes = []
        for step in range(steps):
            spread = 0.05 / 2.5**step * rng.uniform(0.7, 1.3)
            exponential = [rng.uniform(2, 15), rng.uniform(3, 8) / spread, 0.2 * spread, 1 + 3 * step]
            cost = {"model": "exponential", "a": exponential}
            if rng.random() < 0.3:
                cost = {"model": "reciprocal-power", "a": [1 + step, rng.uniform(0.3, 1) * spread, 1]}
            removal = {"stock_removal_error": 2 * spread} if step else {}
            processes.append(
                {"name": f"op{step}", "process_tolerance": spread, "operation": step, "cost": cost, **removal}
            )
        dimensions[f"d{number}"] = {"nominal": 10, "part": f"p{number // per_part}", "processes": processes}
    last, names = 0.05 / 2.5 ** (steps - 1), list(dimensions)
    measures = [
        {"name": "all", "formula": " - ".join(names), "tolerance": 0.4 * last * count},
        {"name": "some", "formula": f"2 * {names[0]} + {names[-1]}", "tolerance": 1.2 * last},
    ]
    return {"dimensions": dimensions, "measures": measures}


def total_cost(tables, t, scrap):
    steps = [(name, entry, p) for name, entry in tables["dimensions"].items() for p in entry["processes"]]
    total, work, alive = 0.0, {}, {}
    for index in sorted(range(len(steps)), key=lambda index: steps[index][2].get("operation", 0)):
        name, dimension, process = steps[index]
        a, part = process["cost"]["a"], dimension.get("part", name)
        cost = (
            a[0] * math.exp(-a[1] * (t[index] - a[2])) + a[3]
            if len(a) == 4
            else a[0] + a[1] / t[index] ** a[2]
        )
        beta = math.erfc(3 * t[index] / (2**0.5 * process["process_tolerance"]))
        total += cost + scrap * beta * alive.get(name, 1) * work.get(part, 0)
        work[part], alive[name] = work.get(part, 0) + cost, alive.get(name, 1) * (1 - beta)
    return total


def least_cost(tables, power, scrap, starts=3):
    processes = [process for dimension in tables["dimensions"].values() for process in dimension["processes"]]
    spread, steps = (
        np.array([p["process_tolerance"] for p in processes]),
        len(processes) // len(tables["dimensions"]),
    )

    def room(x):
        t = x * spread
        final = t[steps - 1 :: steps]
        stacks = zip(
            (final, [2 * final[0], final[-1]]), (m["tolerance"] for m in tables["measures"]), strict=True
        )
        removals = [
            (t[n - 1 : n + 1], p["stock_removal_error"]) for n, p in enumerate(processes) if n % steps
        ]
        return [1 - np.linalg.norm(terms, power) / limit for terms, limit in (*stacks, *removals)]

    optima = [
        minimize(
            lambda x: total_cost(tables, x * spread, scrap),
            np.random.default_rng(seed).uniform(0.2, 0.6, len(spread)),
            method="SLSQP",
            bounds=[(1e-6, 1)] * len(spread),
            constraints={"type": "ineq", "fun": room},
            options={"ftol": 1e-10, "maxiter": 1000},
        )
        for seed in range(starts)
    ]
    return min(optimum.fun for optimum in optima if min(room(optimum.x)) > -1e-7)
