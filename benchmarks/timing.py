"""Side-by-side timing."""

import time


def best_of(rounds, *jobs, clock=time.perf_counter):
    """The shortest time of each job in seconds. The jobs take turns, to meet the same conditions."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = clock()
            job()
            best[index] = min(best[index], clock() - start)
    return best
