"""Example 26 of Ciripoi, Löhne and Weißing: a difference of two polyhedral convex functions.

    g(x) = |x₁ - 1| + 200 Σ max(0, |xᵢ₋₁| - xᵢ),    h(x) = 100 Σ (|xᵢ₋₁| - xᵢ)

`python -m benchmarks table4 --full` gives their Table 4.
"""

import numpy as np

import bensonqc as bq

q = 5
maximum, e = bq.PolyhedralFunction.max_affine, np.eye(q)

g, h = maximum([e[0], -e[0]], [-1, 1]), maximum([np.zeros(q)])
for i in range(1, q):
    excess = [e[i - 1] - e[i], -e[i - 1] - e[i]]
    g += 200 * maximum([np.zeros(q), *excess])
    h += 100 * maximum(excess)

print(f"{'paper':9}  0 at x = {np.ones(q)}")
for form in ("direct", "conjugate"):
    result = bq.minimize_dc(g, h, bounds=(-10, 10), form=form)
    print(f"{form:9}  {round(result.fun, 6) + 0:g} at x = {result.x.round(6)}, {result.status}")
