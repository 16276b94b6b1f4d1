"""Example 17 of Ciripoi, Löhne and Weißing: the dual Algorithm 4 on the problem of Example 10.

Saves example17.png, after their Figure 3: the outer approximations, and the vertices t* of the
dual image's outer approximation that gave the cuts.
"""

import matplotlib.pyplot as plt

import bensonqc as bq
from bensonqc import plot

P = [[1, 0, 0, 0], [1, -0.5, 0.3, 1]]
A = [
    [1.2, 1.4, 0.4, 0.8],
    [-0.7, 0.8, 0.8, 0.0],
    [0.0, 1.2, 0.0, 0.4],
    [2.8, -2.1, 0.5, 0.0],
    [0.4, 2.1, -1.5, -0.2],
    [-0.6, -1.3, 2.4, 0.5],
]
region = {"A_ub": A, "b_ub": [6.8, 0.8, 2.1, 1.2, 1.4, 0.8], "bounds": (0, None)}
order = {"cone": bq.Cone.from_signs([-1, 1]), "direction": [-0.25, 1]}


def f(y):
    return -(abs(y[0]) ** 1.5) - (y[1] - 4.5) ** 2 / 10


result = bq.minimize(f, P, **region, **order, method="dual", trace=True)
print("paper:    -2.494 at y = (1.084, 0.804)")
print("bensonqc: {:.3f} at y = ({:.3f}, {:.3f}), {}".format(result.fun, *result.y, result.status))

figure, axes = plt.subplot_mosaic("abDD;cdDD", figsize=(11, 5.5), layout="constrained")
plot.iterations(result, ax=[axes[name] for name in "abcd"])
dual = axes["D"]
plot.image(bq.solve_vlp(P, **region, **order).dual_image, ax=dual, labels=["y₁*", "y₂*"])
for number, step in enumerate(result.trace, 1):
    if step.t_star is not None:
        dual.plot(*step.t_star, "o", color="black")
        dual.annotate(
            f"t* of iteration {number}",
            step.t_star,
            (-5, 7),
            textcoords="offset points",
            ha="right",
        )
dual.set(title="The dual image", ylim=(-5.5, 1.5))
figure.savefig("example17.png")
