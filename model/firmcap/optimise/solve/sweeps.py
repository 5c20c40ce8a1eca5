"""The element-wise half of an interior point iteration, as streaming passes over series in time.

Every column is a series x with 0 <= x <= y, where y is a linking variable or a constant. With s = y - x, and z and w
the duals of the two bounds, Newton's method for the targets x z = s w = mu gives

    theta = 1 / (z / x + w / s + damping),   rho = theta * w / s,   h = mu / x - mu / s - reduced cost
    dx = theta * (A' dlambda + h) + rho * dy

so a limit that grows with a capacity costs no row. Arrays by row have one spare step at their end.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmcap.network.system import Array

kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")

KEPT = 0.1
"""No step leaves any of x, s, z and w with less than this share of its value."""


class Columns(NamedTuple):
    """The constant data of a set of series. An entry puts a series into a row, at its own step or the next."""

    cost: Array
    """By (series, step)."""
    damping: Array
    """By series, a proximal term that keeps theta, and with it the rounding in the normal matrix, within bounds."""
    link: NDArray[np.int64]
    """By series, the position of its y. The last position is the constant."""
    start: NDArray[np.int64]
    """By series, where its entries begin."""
    row: NDArray[np.int64]
    shift: NDArray[np.int64]
    shape: NDArray[np.int64]
    """By entry, its row of `coefficients`, which many entries share."""
    coefficients: Array
    border: NDArray[np.int64]
    """By entry, the series of the band that takes coefficient * rho, or -1."""
    pair_start: NDArray[np.int64]
    pairs: NDArray[np.int64]
    """Rows of (entry, entry, series of the band, shift) for the products in the normal matrix."""


@kernel
def _reduce_cost(columns: Columns, j: int, duals: Array, out: Array) -> None:
    cost = columns.cost[j]
    for t in range(len(out)):
        out[t] = cost[t]
    _subtract_transposed(columns, j, duals, out)


@kernel
def _subtract_transposed(columns: Columns, j: int, duals: Array, out: Array) -> None:
    for e in range(columns.start[j], columns.start[j + 1]):
        coefficient, dual = columns.coefficients[columns.shape[e]], duals[columns.row[e], columns.shift[e] :]
        for t in range(len(out)):
            out[t] -= coefficient[t] * dual[t]


@kernel
def _subtract_product(columns: Columns, j: int, values: Array, rows: Array) -> None:
    for e in range(columns.start[j], columns.start[j + 1]):
        coefficient, row = columns.coefficients[columns.shape[e]], rows[columns.row[e], columns.shift[e] :]
        for t in range(len(values)):
            row[t] -= coefficient[t] * values[t]


@kernel
def _add_to_band(columns: Columns, j: int, theta: Array, rho: Array, band: Array) -> None:
    for p in range(columns.pair_start[j], columns.pair_start[j + 1]):
        left = columns.coefficients[columns.shape[columns.pairs[p, 0]]]
        right = columns.coefficients[columns.shape[columns.pairs[p, 1]]]
        out = band[columns.pairs[p, 2], columns.pairs[p, 3] :]
        for t in range(len(theta)):
            out[t] += left[t] * right[t] * theta[t]
    for e in range(columns.start[j], columns.start[j + 1]):
        if columns.border[e] >= 0:
            coefficient, out = columns.coefficients[columns.shape[e]], band[columns.border[e], columns.shift[e] :]
            for t in range(len(rho)):
                out[t] += coefficient[t] * rho[t]


@kernel
def linearise(columns: Columns, point: Array, duals: Array, rows: Array, band: Array, by_link: Array) -> Array:
    """Set up the Newton system at the point (x, s, z, w). Returns the cost and the sum of the products x z and s w.

    Adds the normal matrix to `band`. Subtracts from the three `rows` A x, and the right-hand side's constant part and
    its part per unit of mu. Adds to the four rows of `by_link`, for each y: its curvature, the negative reduced costs
    of its series, and the same two parts of its own right-hand side.
    """
    steps = point.shape[2]
    rc, theta, rho, push, centring = np.empty(steps), np.empty(steps), np.empty(steps), np.empty(steps), np.empty(steps)
    value = products = 0.0
    for j in range(point.shape[1]):
        x, s, z, w, cost = point[0, j], point[1, j], point[2, j], point[3, j], columns.cost[j]
        damping = columns.damping[j]
        _reduce_cost(columns, j, duals, rc)
        curvature = rent = pull = pull_by_mu = 0.0
        for t in range(steps):
            stiff = z[t] + damping * x[t]
            share = 1.0 / (stiff * s[t] + w[t] * x[t])
            theta[t] = x[t] * s[t] * share
            rho[t] = w[t] * x[t] * share
            centring[t] = (s[t] - x[t]) * share
            curvature += stiff * w[t] * share
            pull_by_mu += (stiff + w[t]) * share
        for t in range(steps):
            push[t] = -rc[t] * theta[t]
            pull -= rc[t] * rho[t]
            rent += rc[t] if rc[t] < 0 else 0.0
            value += cost[t] * x[t]
            products += x[t] * z[t] + s[t] * w[t]
        for k, total in enumerate((curvature, rent, pull, pull_by_mu)):
            by_link[k, columns.link[j]] += total
        _subtract_product(columns, j, x, rows[0])
        _subtract_product(columns, j, push, rows[1])
        _subtract_product(columns, j, centring, rows[2])
        _add_to_band(columns, j, theta, rho, band)
    return np.array([value, products])


@kernel
def _direction(columns: Columns, point: Array, j: int, duals: Array, growth: float, mu: float, dx: Array) -> None:
    """Newton's dx for series `j`, given the `duals` and their changes, and the change of its y.

    The two are not added first: theta would magnify any rounding that the right-hand side did not have.
    """
    x, s, z, w, damping = point[0, j], point[1, j], point[2, j], point[3, j], columns.damping[j]
    _reduce_cost(columns, j, duals[0], dx)
    _subtract_transposed(columns, j, duals[1], dx)
    for t in range(len(dx)):
        share = 1.0 / ((z[t] + damping * x[t]) * s[t] + w[t] * x[t])
        dx[t] = (x[t] * (w[t] * growth - s[t] * dx[t] - mu) + mu * s[t]) * share


@kernel
def steepest_fall(point: Array, j: int, dx: Array, growth: float, mu: float) -> tuple[float, float]:
    """The largest share of its value that a full step takes from x or s, and from z or w."""
    x, s = point[0, j], point[1, j]
    z, w = point[2, j], point[3, j]
    primal = dual = 0.0
    for t in range(len(dx)):
        by_x, by_s = dx[t] / x[t], (growth - dx[t]) / s[t]
        primal = max(primal, max(-by_x, -by_s))
        dual = max(dual, 1.0 + max(by_x - mu / (x[t] * z[t]), by_s - mu / (s[t] * w[t])))
    return primal, dual


@kernel
def step_series(point: Array, j: int, dx: Array, growth: float, mu: float, primal: float, dual: float) -> None:
    """Take these shares of the Newton step, but stop each value on its own, short of its bound."""
    x, s, z, w = point[0, j], point[1, j], point[2, j], point[3, j]
    for t in range(len(dx)):
        ds = growth - dx[t]
        z[t] = max(z[t] + dual * ((mu - z[t] * dx[t]) / x[t] - z[t]), KEPT * z[t])
        w[t] = max(w[t] + dual * ((mu - w[t] * ds) / s[t] - w[t]), KEPT * w[t])
        least_x, least_s = KEPT * x[t], KEPT * s[t]
        new_x, new_s = x[t] + primal * dx[t], s[t] + primal * ds
        x[t] = max(new_x + min(new_s - least_s, 0.0), least_x)
        s[t] = max(new_s + min(new_x - least_x, 0.0), least_s)


@kernel
def falls(columns: Columns, point: Array, duals: Array, dy: Array, mu: float) -> Array:
    """`steepest_fall` over all series."""
    dx, worst = np.empty(point.shape[2]), np.zeros(2)
    for j in range(point.shape[1]):
        _direction(columns, point, j, duals, dy[columns.link[j]], mu, dx)
        primal, dual = steepest_fall(point, j, dx, dy[columns.link[j]], mu)
        worst[0], worst[1] = max(worst[0], primal), max(worst[1], dual)
    return worst


@kernel
def step(columns: Columns, point: Array, duals: Array, dy: Array, mu: float, primal: float, dual: float) -> None:
    """`step_series` for all series."""
    dx = np.empty(point.shape[2])
    for j in range(point.shape[1]):
        _direction(columns, point, j, duals, dy[columns.link[j]], mu, dx)
        step_series(point, j, dx, dy[columns.link[j]], mu, primal, dual)
