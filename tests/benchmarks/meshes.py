"""CPU time and memory for ten times the steps, on a mesh from a formula."""

import time
import tracemalloc

import fracl1

EQUATION = {"form": "D(y) = -y", "initial": 1}


def solve(scheme, n):
    mesh = "T*sin(pi*k/(2*n))"
    fracl1.solve({"alpha": 0.5, "scheme": scheme, "n": n, "mesh": mesh, "equation": EQUATION})


def cost(scheme, n):
    started = time.process_time()
    solve(scheme, n)
    seconds = time.process_time() - started
    tracemalloc.start()
    solve(scheme, n)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


if __name__ == "__main__":
    for name in ("L1", "L1+", "PI-quadratic"):
        solve(name, 300)
        (short, small), (long, large) = (cost(name, n) for n in (3_000, 30_000))
        print(
            f"{name}: {long:.2f} s, {long / short:.1f}x the time, {large / small:.1f}x the memory"
        )
