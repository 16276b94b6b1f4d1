"""Example 25 of Ciripoi, Löhne and Weißing: maximise |Px|² over the box -1 <= x <= 1.

Their Table 3 prints times, and no values. `python -m benchmarks table3 --full` gives all of it.
"""

import numpy as np

import bensonqc as bq

SECONDS_OF_ALGORITHM_2 = {(2, 200): 0.01, (3, 1000): 0.14, (4, 5000): 8.40, (6, 50): 18.32}

print("q     n    optimum  status   seconds: paper  bensonqc")
for (q, n), seconds in SECONDS_OF_ALGORITHM_2.items():
    P = np.floor(q * np.sin(q * np.arange(n) + np.arange(1, q + 1)[:, None]))
    result = bq.maximize_norm(P, bounds=(-1, 1))
    times = f"{seconds:14.2f}  {result.stats.seconds:8.2f}"
    print(f"{q}  {n:4}  {result.fun**2:9.0f}  {result.status}  {times}")
