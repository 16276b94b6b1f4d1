"""Example 10 of Ciripoi, Löhne and Weißing: Algorithm 2 on a concave function of two forms.

Saves the pictures of their Figures 1 and 2 as example10.png.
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


def f(y):
    return -(abs(y[0]) ** 1.5) - (y[1] - 4.5) ** 2 / 10


# Near the image, f falls with the first entry of y and rises with the second.
cone = bq.Cone.from_signs([-1, 1])
result = bq.minimize(f, P, cone=cone, **region, method="primal", direction=[-0.25, 1], trace=True)
print("paper:    -2.494 at y = (1.084, 0.804)")
print("bensonqc: {:.3f} at y = ({:.3f}, {:.3f}), {}".format(result.fun, *result.y, result.status))

figure, axes = plt.subplot_mosaic("IIab;IIcd", figsize=(11, 5.5), layout="constrained")
plot.image(result, ax=axes["I"])
plot.iterations(result, ax=[axes[name] for name in "abcd"])
figure.savefig("example10.png")
