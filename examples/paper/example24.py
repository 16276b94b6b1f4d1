"""Example 24 of Ciripoi, Löhne and Weißing: the least product of linear functions.

The instances are random, so what compares with their Table 1 is the mean number of iterations.
`python -m benchmarks table1 table2 --full` gives the whole of Tables 1 and 2.
"""

import numpy as np

import bensonqc as bq

ROWS, VARIABLES = 100, 60
PUBLISHED = {2: {"primal": 8, "dual": 9}, 3: {"primal": 20, "dual": 24}}


def solve(q, seed, method):
    rng = np.random.default_rng([q, ROWS, VARIABLES, seed])
    P, A, b = (rng.uniform(0, 10, shape) for shape in [(q, VARIABLES), (ROWS, VARIABLES), ROWS])
    return bq.minimize_product(P, A, b, bounds=(0, 100), method=method)


print("q  method  iterations: paper  bensonqc  proved")
for q, published in PUBLISHED.items():
    for method, iterations in published.items():
        results = [solve(q, seed, method) for seed in range(10)]
        mean, proved = np.mean([it.nit for it in results]), sum(it.success for it in results)
        print(f"{q}  {method:6}  {iterations:17}  {mean:8.0f}  {proved} of 10")
