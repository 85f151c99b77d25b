"""The linear fit of each stretch, in which columns that fit much worse than the rest count for little.

Each term's amount is a + b t, where t runs from -1 to 1 along the stretch. So the normal equations are sums of the
columns' products times 1, t and t², and so is each column's χ²: no pass goes back to the pixels.
"""

from functools import cache

import numpy as np

from foxspec.constants import Array
from foxspec.extraction.stretches import quantile

PASSES = 3
DISTRUST = 3.0  # a column with this many times the usual χ² may hold a cosmic ray
MIN_GAIN = 2.5  # in χ² for each free number; noise alone gives 1


def fit_stretches(products: Array, count: int, freedom: Array, lit: Array) -> tuple[Array, Array]:
    """Fit `count` terms to the data. Returns their amounts (stretches, terms, columns), and the trusted columns.

    `products` are column_products of the terms and, last, the data. `freedom` and `lit` are (stretches, columns).
    """
    t = np.linspace(-1, 1, lit.shape[1], dtype=np.float32)
    powers, places = np.array([np.ones_like(t), t, t * t]), _places(count)
    solution = np.zeros((len(lit), 2 * count), np.float32)
    trust: Array = np.zeros(lit.shape, np.float32)
    unfitted = products[:, -1]  # the data times itself
    chi2 = unfitted.copy()
    for _ in range(PASSES):
        reduced = chi2 / freedom
        limit = DISTRUST * np.maximum(quantile(reduced, lit, 0.5), 1)
        earlier, trust = trust, lit * limit / np.maximum(reduced, limit)
        # A stretch is fitted again only if some column's standing has changed.
        changed = (np.abs(trust - earlier) > 0.2 * (trust + earlier)).any(axis=1)
        if not changed.any():
            break
        again = np.s_[:] if changed.all() else changed  # a slice copies nothing
        theirs = products[again]
        sums = (trust[again, None] ** 2 * powers) @ theirs.mT
        solution[again] = _solve(sums.reshape(len(sums), -1).take(places, axis=1))
        chi2[again] = _chi2(solution[again], theirs, powers, places)

    trusted = trust == 1
    before, after, points = ((a * trusted).sum(axis=1) for a in (unfitted, chi2, freedom))
    solution[(before - after) * points <= MIN_GAIN * 2 * count * after] = 0
    return solution.reshape(-1, 2, count).mT @ powers[:2], trusted


@cache
def _places(count: int) -> Array:
    """Where each entry of the equations lies in a flattened (powers of t, pairs). Rows are the a, the b, the data."""
    term, power = np.r_[:count, :count, count], np.repeat([0, 1, 0], [count, count, 1])
    pair, (i, j) = np.empty((count + 1, count + 1), int), np.tril_indices(count + 1)
    pair[i, j] = pair[j, i] = np.arange(len(i))
    return (power[:, None] + power) * len(i) + pair[term[:, None], term]


def _solve(equations: Array) -> Array:
    """The last row and column of each matrix are the data's."""
    normal = equations[:, :-1, :-1].astype(float)
    diagonal = np.einsum("sii->si", normal)  # a view
    diagonal += 1e-5 * diagonal + 1e-20  # many terms are nearly alike
    return np.linalg.solve(normal, equations[:, :-1, -1:])[..., 0]


def _chi2(solution: Array, products: Array, powers: Array, places: Array) -> Array:
    """Each column's Σ (model − data)², multiplied out."""
    stretches, size = len(products), len(powers) * products.shape[1]
    c = np.column_stack([solution, -np.ones(stretches)])
    bins = places + size * np.arange(stretches)[:, None, None]
    factors = np.bincount(bins.ravel(), (c[:, :, None] * c[:, None]).ravel(), stretches * size).astype(np.float32)
    return np.maximum((factors.reshape(stretches, len(powers), -1) @ products * powers).sum(axis=1), 0)
