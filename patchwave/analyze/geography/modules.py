"""Groups of sites that are more synchronous with each other than with the rest."""

import logging

import numpy as np
import pandas as pd

from patchwave.analyze.geography.given_matrices import Matrix, square
from patchwave.analyze.numerics import Floats
from patchwave.lattice.distances import Indices

_LEAST_EIGENVALUE = 1e-5


def synchrony_modules(matrix: Matrix) -> pd.Series:
    """Each site's module: a group that is more synchronous within itself than with the rest.

    Groups are split by the signs of the leading eigenvector of the modularity matrix for as long
    as modularity rises (Newman 2006), as by `clust` in R's wsyn. Modularity is
    Σ (Aᵢⱼ − Eᵢⱼ) / Σ abs(Aᵢⱼ) over the pairs within modules, where E is what the sites' totals
    lead one to expect, for positive and negative values apart. Noise has modules too: this
    describes a matrix, and is not a test.

    Parameters
    ----------
    matrix : DataFrame, DataArray or array
        Symmetric, as from `synchrony_matrix`. The diagonal is ignored, and an unknown pair
        counts as unrelated.

    Returns
    -------
    pandas.Series
        By site, the module's number, from 1 in order of first appearance; 0 for a site with no
        known pair. `attrs` hold `modularity`, and its parts as the lists `module_modularity`
        and `site_modularity`.

    Notes
    -----
    wsyn refuses a split whose halves are not each joined by positive values. If that is the very
    first split, this function makes it, into the joined parts, so that three groups that oppose
    each other are not one module.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> shore = np.array([0, 1, 1, 0, 1])
    >>> analyze.synchrony_modules(np.where(shore[:, None] == shore, 0.8, 0.1)).tolist()
    [1, 2, 2, 1, 2]
    """
    values, sites = square(matrix)
    known = np.flatnonzero(~np.isnan(values).all(axis=1))
    weights = values[np.ix_(known, known)]
    if unknown := (np.isnan(weights).sum() - len(known)) // 2:
        logging.getLogger("patchwave").warning(
            "%d pairs of sites have no synchrony, perhaps for lack of shared times; they count as "
            "unrelated, which can put them in different modules",
            unknown,
        )
    weights = np.nan_to_num(weights)
    weights /= np.abs(weights).max(initial=0) or 1
    excess = weights - _expected(weights.clip(min=0)) + _expected((-weights).clip(min=0))
    modules, shares = np.zeros(len(values), dtype=np.int64), np.zeros(len(values))
    groups = sorted(_groups(weights, excess), key=min)
    for number, group in enumerate(groups, 1):
        modules[known[group]] = number
        shares[known[group]] = excess[np.ix_(group, group)].sum(axis=1)
    shares /= np.abs(weights).sum() or 1
    result = pd.Series(modules, sites, name="module").rename_axis("site")
    result.attrs = {
        "modularity": float(shares.sum()),
        "module_modularity": np.bincount(modules, shares)[1:].tolist(),
        "site_modularity": shares.tolist(),
    }
    return result


def _expected(weights: Floats) -> Floats:
    totals = weights.sum(axis=1)
    return np.outer(totals, totals) / (totals.sum() or 1)


def _groups(weights: Floats, excess: Floats) -> list[Indices]:
    from scipy.linalg import eigh
    from scipy.sparse.csgraph import connected_components

    waiting, whole = [np.arange(len(weights))] if len(weights) else [], []
    while waiting:
        group = waiting.pop()
        within = excess[np.ix_(group, group)]
        within -= np.diag(within.sum(axis=1))
        value, vector = eigh(within, subset_by_index=[len(group) - 1] * 2)
        side = vector[:, 0] > 0
        links = (weights[np.ix_(group, group)] > 0) & (side[:, None] == side)
        count, parts = connected_components(links, directed=False)
        gains = value[0] > _LEAST_EIGENVALUE and within[parts[:, None] == parts].sum() > 1e-9
        # A half must hang together by positive links. But to refuse the first split for that
        # would put three groups that all move against each other in one module.
        if gains and (count == 2 or (count > 2 and len(group) == len(weights))):
            waiting += [group[parts == part] for part in range(count)]
        else:
            whole.append(group)
    return whole
