"""Example 28 of Ciripoi, Löhne and Weißing: the point of a polytope's boundary nearest to 0.

The polytope is the image of a box under the matrix of Example 25. Their Table 5 prints times, and
no values. `python -m benchmarks table5 --full` gives all of it.
"""

import numpy as np

import bensonqc as bq

PUBLISHED_SECONDS = {(2, 10): 0.48, (3, 50): 4.64, (4, 50): 41.19, (4, 200): 1504.82}

print("q    m   least y·y  status   seconds: paper  bensonqc")
for (q, m), seconds in PUBLISHED_SECONDS.items():
    P = np.floor(q * np.sin(q * np.arange(m) + np.arange(1, q + 1)[:, None]))
    result = bq.minimize_on_boundary(bq.QuadraticFunction(2 * np.eye(q)), P, bounds=(-1, 1))
    times = f"{seconds:14.2f}  {result.stats.seconds:8.2f}"
    print(f"{q}  {m:3}  {result.fun:10.4f}  {result.status}  {times}")
