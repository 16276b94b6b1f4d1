"""Example 23 of Ciripoi, Löhne and Weißing: a cone without interior, and the lifting.

Saves the pictures of their Figure 4 as example23.png.
"""

import matplotlib.pyplot as plt
import numpy as np

import bensonqc as bq
from bensonqc import plot

P = np.array([[1, 1, -1], [1, 0, 1]])
bounds = [(-1, 1), (-1, None), (-1, 1)]

# The objective rises with the first entry of y, and nothing can be said of the second.
cone = bq.Cone.from_signs([1, 0])
result = bq.minimize(lambda y: y[0] - y[1] ** 2, P, cone=cone, bounds=bounds, method="primal")
print("paper:    -5 at x = (1, -1, 1) and at (-1, -1, -1)")
print("bensonqc: {:g} at x = ({:g}, {:g}, {:g}), {}".format(result.fun, *result.x, result.status))

# The lifting adds minus the sum of the entries. The image is then a facet of an upper image
# whose cone is solid.
lifted_cone = bq.Cone.from_generators([*np.eye(3), [1, 0, -1]])
lifted = bq.solve_vlp(np.vstack([P, -P.sum(axis=0)]), cone=lifted_cone, bounds=bounds)

figure = plt.figure(figsize=(10, 4.5), layout="constrained")
plot.image(result, ax=figure.add_subplot(1, 2, 1)).set_title("The image")
plot.image(lifted, ax=figure.add_subplot(1, 2, 2, projection="3d")).set_title("Lifted")
figure.savefig("example23.png")
