"""Each column of an order reduced to the products of its terms with each other, which is all that a fit needs."""

import numpy as np

from foxspec.compiled import kernel
from foxspec.constants import Array

AT_ONCE = 5  # rows; summing a fixed number before each store is faster
_IMAGE = "Array(f4, 3, 'C', readonly=True)"


@kernel(f"f4[:, :, ::1](f4[:, :, :, ::1], {_IMAGE}, {_IMAGE}, {_IMAGE}, f4[:, ::1], i8)")
def column_products(terms: Array, F: Array, to_r: Array, weight: Array, r: Array, shapes: int) -> Array:
    """Σ over y of term i × term j, for each j ≤ i, as (stretches, pairs, columns).

    Each term first loses the multiple of F that `to_r` finds in it, and is multiplied by `weight`; and the first
    `shapes` of them by r too. `terms` is (stretches, terms, y, columns), and the images (y, stretches, columns).
    """
    stretches, count, height, length = terms.shape
    products = np.empty((stretches, count * (count + 1) // 2, length), np.float32)
    rows = np.zeros((count, height + AT_ONCE, length), np.float32)  # those past the last stay 0
    like_F = np.empty(length, np.float32)
    for s in range(stretches):
        pair = 0
        for i in range(count):
            like_F[:] = 0
            for y in range(height):
                for x in range(length):
                    like_F[x] += to_r[y, s, x] * terms[s, i, y, x]
            for y in range(height):
                for x in range(length):
                    scale = weight[y, s, x] * r[s, x] if i < shapes else weight[y, s, x]
                    rows[i, y, x] = scale * (terms[s, i, y, x] - like_F[x] * F[y, s, x])
            for j in range(i + 1):
                for first in range(0, height, AT_ONCE):
                    for x in range(length):
                        total = products[s, pair, x] if first else np.float32(0)
                        for k in range(AT_ONCE):
                            total += rows[i, first + k, x] * rows[j, first + k, x]
                        products[s, pair, x] = total
                pair += 1
    return products
