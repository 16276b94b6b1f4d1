"""Mix four Markov chains so that the steady state is a given distribution.

Shen, Diamond, Udell, Gu and Boyd, "Disciplined Multi-Convex Programming", section 6.
The chains are random, not the paper's.
"""

import cvxpy as cp
import numpy as np

from bensonqc import cvx

TARGET = np.array([0.25, 0.3, 0.45])


def main():
    chains = np.random.default_rng(5).dirichlet(np.ones(3), size=(4, 3))
    shares, steady = cp.Variable(4, nonneg=True), cp.Variable(3, nonneg=True)
    mixture = sum(share * chain for share, chain in zip(shares, chains, strict=True))
    constraints = [mixture.T @ steady == steady, cp.sum(shares) == 1, cp.sum(steady) == 1]
    problem = cp.Problem(cp.Minimize(cp.norm(steady - TARGET)), constraints)
    result = cvx.solve(problem, "multiconvex")
    print(f"{result.status}: shares {shares.value.round(3)}, steady state {steady.value.round(3)}")
    return mixture.value


if __name__ == "__main__":
    main()
