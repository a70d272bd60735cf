"""What a delay costs: PECE with and without one, and on ten times the steps."""

import time
import tracemalloc

import fracl1

DELAYED, PLAIN = (f"D(y, 0.97) = 3.5*y*(1 - {y}/19)" for y in ("y(t - 0.8)", "y"))


def seconds(form: str, n: int) -> float:
    started = time.process_time()
    fracl1.solve({"scheme": "PECE", "n": n, "equation": {"form": form, "initial": 20, "t_end": 4}})
    return time.process_time() - started


def peak(n: int) -> int:
    tracemalloc.start()
    seconds(DELAYED, n)
    _, size = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return size


if __name__ == "__main__":
    steps = 2**14
    delayed, plain = (min(seconds(form, steps) for _ in range(5)) for form in (DELAYED, PLAIN))
    print(f"2^14 steps: {delayed:.3f} s, {delayed / plain:.2f} times that without the delay")
    longer, larger = seconds(DELAYED, 10 * steps) / delayed, peak(40960) / peak(4096)
    print(f"ten times the steps: {longer:.1f} times the time, {larger:.1f} times the memory")
