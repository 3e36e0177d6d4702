"""Ridge regression of one holding's returns on others'. The penalty is the one that best predicts each day left out."""

from functools import partial

import numpy as np
import scipy

from ...arrays import Bools, Floats

# For each day observed, on standardised regressors.
_PENALTIES = np.array([1e-4, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0])


def fit_ridge(regressors: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Return the slopes on a few rows, and the residuals of each day left out.

    The residuals of the fit itself would be too small where the days are few.
    """
    gram = regressors @ regressors.T
    scales = _scales(gram.diagonal(), target.size)
    squares, axes = np.linalg.eigh(gram / np.outer(scales, scales))
    axes /= scales[:, None]
    along, inverse = axes.T @ regressors, 1 / (squares + target.size * _PENALTIES[:, None])
    slopes = inverse * (along @ target)
    left_out = target - slopes @ along
    left_out *= _inflation(inverse @ np.square(along, out=along))
    best = np.vecdot(left_out, left_out).argmin()
    return axes @ slopes[best], left_out[best]


def predict_moves(returns: Floats, moves: Floats) -> Floats:
    """Return `moves`, in the shape (periods, rows), with each NaN predicted from the other moves of its period.

    Each row's `returns` are regressed on those of the rows that are known in the period. The rows that all periods
    know are decomposed once. A period's further rows then explain what those leave (Frisch and Waugh).
    """
    known, days = np.isfinite(moves), returns.shape[1]
    if (shared := known.all(axis=0)).all():
        return moves
    scales = _scales(np.vecdot(returns, returns), days)
    base, rest = (returns[rows] / scales[rows, None] for rows in (shared, ~shared))
    own, known = (moves / scales)[:, ~shared], known[:, ~shared]
    squares, into, out_of, along = _decompose(base, (moves / scales)[:, shared])
    coordinates, leverages = rest @ into.T, into * out_of
    # Only the rows that some period knows serve as regressors.
    serving, least_errors = known.any(axis=0), np.full(own.shape, np.inf)
    products, found = np.empty((len(rest), len(rest))), own.copy()
    for penalty in days * _PENALTIES:
        slopes = coordinates / (squares + penalty)
        residuals, leverage = rest - slopes @ out_of, leverages.T @ (1 / (squares + penalty))
        products[serving] = residuals[serving] @ rest.T
        for period, predicted in enumerate(along @ slopes.T):
            if (missing := np.flatnonzero(~known[period])).size:
                surprises = own[period] - predicted
                errors, added = _with_rows(known[period], residuals, products, leverage, surprises, penalty)
                is_better = errors < least_errors[period, missing]
                rows = missing[is_better]
                least_errors[period, rows], found[period, rows] = errors[is_better], predicted[rows] + added[is_better]
    filled = moves.copy()
    filled[:, ~shared] = np.where(known, moves[:, ~shared], found * scales[~shared])
    return filled


def _decompose(rows: Floats, moves: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the eigenvalues, the maps from the days onto their axes and back, and the moves along those axes.

    The smaller of the two Gram matrices gives the same fit.
    """
    if len(rows) <= rows.shape[1]:
        squares, axes = np.linalg.eigh(rows @ rows.T)
        return squares, (into := axes.T @ rows), into, moves @ axes
    squares, axes = np.linalg.eigh(rows.T @ rows)
    return squares, axes.T, (axes * squares).T, moves @ rows @ axes


def _with_rows(
    known: Bools, residuals: Floats, products: Floats, leverage: Floats, surprises: Floats, penalty: float
) -> tuple[Floats, Floats]:
    """Add the `known` rows as regressors. Return the others' sums of squares left out, and what their moves gain."""
    left, added = residuals[~known], np.zeros(np.count_nonzero(~known))
    if known.any():
        gram = products[np.ix_(known, known)]
        gram[np.diag_indices_from(gram)] += penalty
        whitened = partial(scipy.linalg.solve_triangular, np.linalg.cholesky(gram), lower=True, check_finite=False)
        axes, slopes = whitened(residuals[known]), whitened(products[np.ix_(known, ~known)]).T
        left -= slopes @ axes
        leverage, added = leverage + np.einsum("ij,ij->j", axes, axes), slopes @ whitened(surprises[known])
    return np.square(left, out=left) @ _inflation(leverage) ** 2, added


def _scales(sums_of_squares: Floats, days: int) -> Floats:
    return np.maximum(np.sqrt(sums_of_squares / days), 1e-12)


def _inflation(leverage: Floats) -> Floats:
    """Return the factor from a day's residual to what it would be had the day been left out."""
    return 1 / np.maximum(1 - leverage, 1e-6)
