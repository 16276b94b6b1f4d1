"""Blind deconvolution: a sparse signal and a bounded kernel, from their convolution alone.

Shen, Diamond, Udell, Gu and Boyd, "Disciplined Multi-Convex Programming", section 6.
With --full: a kernel of length 100 and a signal of length 40.
"""

import sys

import cvxpy as cp
import numpy as np
from scipy import sparse

from bensonqc import cvx

HEIGHT, WEIGHT = 10.0, 0.28


def convolve(y, x):
    """CVXPY's own atom refuses two variables, so sum the antidiagonals of their outer product."""
    places = np.add.outer(np.arange(y.size), np.arange(x.size)).ravel()
    sums = sparse.csr_array((np.ones(places.size), (places, np.arange(places.size))))
    return sums @ cp.vec(cp.outer(y, x), order="C")


def main(kernel_length=12, signal_length=6):
    random = np.random.default_rng(0)
    true_kernel = random.uniform(-HEIGHT, HEIGHT, kernel_length)
    true_signal = np.zeros(signal_length)
    spikes = random.choice(signal_length, 1 + signal_length // 6, replace=False)
    true_signal[spikes] = random.uniform(1, 2, spikes.size)
    data = np.convolve(true_kernel, true_signal)

    kernel = cp.Variable(kernel_length, value=np.ones(kernel_length))
    signal = cp.Variable(signal_length, value=np.ones(signal_length))
    cost = cp.norm(convolve(kernel, signal) - data) + WEIGHT * cp.norm1(signal)
    problem = cp.Problem(cp.Minimize(cost), [cp.norm_inf(kernel) <= HEIGHT])
    result = cvx.solve(problem, "multiconvex", rtol=1e-5)
    misfit = np.linalg.norm(np.convolve(kernel.value, signal.value) - data) / np.linalg.norm(data)
    truth = WEIGHT * true_signal.sum()
    print(f"{result.status}: cost {result.fun:.4f}, against {truth:.4f} for the true pair")
    print(f"relative misfit {misfit:.4f}, {np.sum(abs(signal.value) > 1e-3)} spikes")
    return result.fun, truth


if __name__ == "__main__":
    main(100, 40) if "--full" in sys.argv else main()
