"""The speed of spectral collocation: python tests/benchmarks/spectral.py"""

import math
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

import numpy as np
from timing import best_times, show

import fracl1

ALPHA, SIZE, STEPS = 0.5, 128, 256
ALLEN_CAHN = {
    "form": "D(u) = laplace(u)/100 + u - old(u)^3",
    "initial": "sin(2*pi*x)*cos(2*pi*y)/2",
    "periodic": True,
}
BURGERS = {"form": "D(u) = u_xx/10 - u*u_x", "initial": "sin(pi*x)"}


def plain_allen_cahn():
    """L1 with FFTs and direct history sums."""
    x, k = np.arange(SIZE) / SIZE, 2 * np.pi * np.fft.fftfreq(SIZE, 1 / SIZE)
    b = np.diff(np.arange(STEPS + 1) ** (1 - ALPHA)) * STEPS**ALPHA / math.gamma(2 - ALPHA)
    symbol = b[0] - 1 + (k[:, None] ** 2 + k[: SIZE // 2 + 1] ** 2) / 100
    u = np.outer(np.sin(2 * np.pi * x), np.cos(2 * np.pi * x)) / 2
    backwards, increments = b[::-1].copy(), np.empty((STEPS, SIZE * SIZE))
    for n in range(STEPS):
        past = (backwards[STEPS - 1 - n : STEPS - 1] @ increments[:n]).reshape(u.shape)
        new = np.fft.irfft2(np.fft.rfft2(b[0] * u - past - u * u * u) / symbol)
        increments[n], u = (new - u).ravel(), new
    return u


def solver(equation, **keys):
    return lambda: fracl1.solve({"alpha": ALPHA, "equation": equation, **keys})


def main():
    by_fourier = solver(ALLEN_CAHN, scheme="L1", space="fourier", fixed=SIZE, n=STEPS)
    assert abs(by_fourier().y[-1, :-1, :-1] - plain_allen_cahn()).max() < 1e-11
    show("Allen-Cahn by Fourier / a plain FFT script", best_times(by_fourier, plain_allen_cahn), 1)
    converged = solver(BURGERS, accuracy=1e-8)
    assert converged().error_estimate < 1e-8
    by_l1 = solver(BURGERS, scheme="L1", fixed=256, n=2**14)
    show("Burgers to 1e-8 / L1 on 256 x 2^14", best_times(converged, by_l1, rounds=2), 1)


if __name__ == "__main__":
    main()
