"""Mantel tests and regression on matrices, with p-values from permutations of the sites."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from patchwave._display import Card, Fact, Shown, Table
from patchwave._errors import InputError
from patchwave._messages import check_choice, listed
from patchwave.analyze.geography.given_matrices import Matrix, matched
from patchwave.analyze.numerics import ROUNDING, Floats, blocks, extremes, ratio, unit_scale
from patchwave.analyze.resampling import check_count, generator, p_values
from patchwave.analyze.synchrony.pairs import METHODS

_ALTERNATIVES = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}
# A matrix whose correlation with distance is stronger than this has a clear spatial pattern.
_SPATIAL = 0.3


@dataclass(frozen=True)
class MantelTest(Shown):
    """Whether two matrices of pairs go together: the result of `mantel_test`.

    Attributes
    ----------
    correlation : float
        Between the two matrices, −1 to 1; partial, if a third was `given`.
    p_value : float
        The chance of as much with the sites in a random order.
    alternative : str
        The side that was tested: "two-sided", "greater" or "less".
    sites, pairs : int
        How many were used.
    permuted : numpy.ndarray
        The correlation in each permutation.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> distance = abs(np.arange(10) - np.arange(10)[:, None])
    >>> analyze.mantel_test(np.exp(-distance / 5), distance, permutations=99)
    MantelTest over 45 pairs of 10 sites
      correlation: -0.978   p_value: 0.01   alternative: two-sided
    """

    correlation: float
    p_value: float
    alternative: str
    sites: int
    pairs: int
    permuted: Floats = field(repr=False, compare=False)

    def _card(self) -> Card:
        facts = [
            Fact("correlation", self.correlation, "", "between the two matrices"),
            Fact("p_value", self.p_value, "", "the chance of as much with the sites shuffled"),
            Fact("alternative", self.alternative),
        ]
        return Card(f"MantelTest over {self.pairs:,} pairs of {self.sites:,} sites", facts)


@dataclass(frozen=True)
class MatrixRegression(Shown):
    """What predicts the synchrony of a pair: the result of `matrix_regression`.

    Attributes
    ----------
    coefficients : pandas.Series
        "intercept", then each predictor's, in units of the response for one of the predictor.
    standardised : pandas.Series
        Each predictor's, in standard deviations of both, so that they can be compared.
    p_values : pandas.Series
        Each predictor's, two-sided.
    r_squared : float
        The share of the variance among pairs that the model explains.
    f_statistic, p_value : float
        The test of the whole model.
    sites, pairs : int
        How many were used.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> distance = abs(np.arange(10) - np.arange(10)[:, None])
    >>> fit = analyze.matrix_regression(np.exp(-distance / 5), {"distance": distance})
    >>> fit.standardised.round(2).to_dict(), fit.pairs
    ({'distance': -0.98}, 45)
    """

    coefficients: pd.Series
    standardised: pd.Series
    p_values: pd.Series
    r_squared: float
    f_statistic: float
    p_value: float
    sites: int
    pairs: int

    def _card(self) -> Card:
        facts = [
            Fact("r_squared", self.r_squared, "", "the share of the variance that is explained"),
            Fact("p_value", self.p_value, "", "the chance of as much with the sites shuffled"),
        ]
        slopes = self.coefficients.iloc[1:]
        rows = list(zip(slopes.index, slopes, self.standardised, self.p_values, strict=True))
        table = Table("coefficients", ["predictor", "coefficient", "standardised", "p_value"], rows)
        title = f"MatrixRegression over {self.pairs:,} pairs of {self.sites:,} sites"
        return Card(title, [*facts, Fact("intercept", self.coefficients.iloc[0])], [table])


def mantel_test(
    matrix: Matrix,
    other: Matrix,
    given: Matrix | None = None,
    *,
    method: str = "pearson",
    permutations: int = 999,
    alternative: str = "two-sided",
    seed: int = 0,
) -> MantelTest:
    """The correlation of two matrices over pairs of sites, or their partial correlation.

    The sites of `matrix` are permuted (Mantel 1967). That suits "does synchrony fall with
    distance?". If both matrices have a spatial pattern, the test finds too much, and giving the
    distances as `given` does not wholly cure it (Guillot & Rousset 2013).

    Parameters
    ----------
    matrix, other : DataFrame, DataArray or array
        Symmetric, as from `synchrony_matrix` and `distance_matrix`. Labelled sites meet by name.
        The diagonal, and any pair that is NaN or infinite, are left out. A plain array is taken in
        the order of the first labelled matrix.
    given : DataFrame, DataArray or array, optional
        A third matrix to hold constant, for a partial Mantel test.
    method : {"pearson", "spearman"}
        The kind of correlation.
    permutations : int
        How many random orders of the sites to try.
    alternative : {"two-sided", "greater", "less"}
        Which correlations count as evidence.
    seed : int
        Seed of the permutations.

    Returns
    -------
    MantelTest
        The correlation, −1 to 1, and its p-value.

    Notes
    -----
    A warning says that the p-value is too small if one matrix is from `distance_matrix`, and the
    other two both have a correlation with it beyond ±0.3.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> distance = abs(np.arange(10) - np.arange(10)[:, None])
    >>> test = analyze.mantel_test(np.exp(-distance / 5), distance, permutations=99)
    >>> round(test.correlation, 2), test.p_value
    (-0.98, 0.01)
    """
    check_choice("alternative", alternative, _ALTERNATIVES)
    matrices = {"the first matrix": matrix, "the other matrix": other}
    if given is not None:
        matrices["the given matrix"] = given
    fits = _Fits(matrices, method, permutations, seed)
    partial = fits.partial_correlations[:, 0]
    evidence = _ALTERNATIVES[alternative](partial)
    p_value = float(p_values(evidence[0], evidence[1:]))
    return MantelTest(float(partial[0]), p_value, alternative, fits.sites, fits.pairs, partial[1:])


def matrix_regression(
    matrix: Matrix,
    predictors: Mapping[str, Matrix],
    *,
    method: str = "pearson",
    permutations: int = 999,
    seed: int = 0,
) -> MatrixRegression:
    """Least-squares regression of one matrix on others, over pairs of sites.

    The sites of `matrix` are permuted, and each coefficient is judged by its t statistic, as in
    `MRM` of R's ecodist. The warning in `mantel_test` about spatial pattern holds here too.

    Parameters
    ----------
    matrix : DataFrame, DataArray or array
        The response, as from `synchrony_matrix`.
    predictors : dict
        Symmetric matrices by name. Labelled sites meet by name. The diagonal, and any pair that
        is NaN or infinite in some matrix, are left out.
    method : {"pearson", "spearman"}
        "spearman" first replaces every matrix by its ranks.
    permutations : int
        How many random orders of the sites to try.
    seed : int
        Seed of the permutations.

    Returns
    -------
    MatrixRegression
        Coefficients, in units of the response for one of each predictor, and their p-values.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> distance = abs(np.arange(10) - np.arange(10)[:, None])
    >>> fit = analyze.matrix_regression(0.9 - 0.1 * distance, {"distance": distance})
    >>> fit.coefficients.round(3).to_dict(), round(fit.r_squared, 3)
    ({'intercept': 0.9, 'distance': -0.1}, 1.0)
    """
    if not isinstance(predictors, Mapping) or not predictors:
        raise InputError("predictors must be matrices by name, such as {'distance': distances}")
    if "intercept" in predictors:
        raise InputError("a predictor cannot be called 'intercept'")
    named = {f"the predictor {name!r}": each for name, each in predictors.items()}
    fits = _Fits({"the response": matrix, **named}, method, permutations, seed)
    names = list(predictors)
    slopes = fits.standardised * fits.spreads[0] / fits.spreads[1:]
    # Partial correlations are in the same order as t statistics.
    chances = [p_values(each[0], each[1:]) for each in np.abs(fits.partial_correlations.T)]
    r_squared = float(fits.r_squared[0])
    unexplained = (1 - r_squared) / (fits.pairs - len(names) - 1)
    return MatrixRegression(
        pd.Series([fits.means[0] - slopes @ fits.means[1:], *slopes], ["intercept", *names]),
        pd.Series(fits.standardised, names),
        pd.Series(np.array(chances), names),
        r_squared,
        r_squared / len(names) / unexplained if unexplained > 0 else np.inf,
        float(p_values(fits.r_squared[0], fits.r_squared[1:])),
        fits.sites,
        fits.pairs,
    )


class _Fits:
    """The regression of the first matrix on the rest: as given, then under each permutation."""

    def __init__(
        self, matrices: Mapping[str, Matrix], method: str, permutations: int, seed: int
    ) -> None:
        check_choice("method", method, METHODS)
        check_count("permutations", permutations)
        stack = matched(matrices)
        unknown = np.isnan(stack).sum(axis=0) > 0
        kept = np.flatnonzero(~unknown.all(axis=1))
        stack, unknown = stack[:, kept[:, None], kept], unknown[np.ix_(kept, kept)]
        rows, columns = np.nonzero(np.triu(~unknown))
        self.sites, self.pairs = len(kept), len(rows)
        if self.pairs <= len(stack):
            raise InputError(f"{self.pairs} known pairs of sites are too few for this test")
        scores = self._scores(stack[:, rows, columns], list(matrices), method)
        among = scores[1:] @ scores[1:].T / self.pairs
        if np.linalg.eigvalsh(among)[0] < 1e-10:
            raise InputError(
                f"one of {listed(list(matrices)[1:])} is a straight-line function of the others, "
                "so their effects cannot be told apart; leave one out"
            )
        response = np.full(unknown.shape, np.nan)
        response[rows, columns] = response[columns, rows] = scores[0]
        random, order = generator(seed, 2), np.arange(self.sites)
        correlations = np.empty((1 + permutations, len(stack), len(stack)))
        for part in blocks(1 + permutations, 4 * len(stack) * self.pairs):
            orders = random.permuted(np.tile(order, (part.stop - part.start, 1)), axis=1)
            if part.start == 0:
                orders[0] = order
            places = (orders * self.sites).take(rows, axis=1) + orders.take(columns, axis=1)
            correlations[part] = _correlations(response.take(places), scores[1:], among)
        if permutations:
            _warn_of_spatial_pattern(matrices, correlations[0])
        inverse = np.linalg.pinv(np.nan_to_num(correlations[:, 1:, 1:]), hermitian=True)
        slopes = np.einsum("rij,rj->ri", inverse, correlations[:, 0, 1:])
        self.standardised = slopes[0]
        self.r_squared = np.einsum("ri,ri->r", slopes, correlations[:, 0, 1:]).clip(0, 1)
        own = ratio(slopes**2, np.einsum("rii->ri", inverse))
        without = 1 - self.r_squared[:, None] + own
        # If the other predictors leave only rounding, there is nothing to correlate with.
        share = ratio(own, np.where(without > ROUNDING, without, 0))
        self.partial_correlations = np.sign(slopes) * np.sqrt(share)

    def _scores(self, values: Floats, names: list[str], method: str) -> Floats:
        """(matrix, pair) z-scores. Their means and spreads are kept."""
        size, half_range = extremes(values, 1)
        for name, is_flat in zip(names, half_range <= ROUNDING * size, strict=True):
            if is_flat:
                raise InputError(f"{name} has the same value for every pair of sites")
        if method == "spearman":
            values = pd.DataFrame(values.T).rank().to_numpy().T
        scale = unit_scale(extremes(values, 1)[0])
        scaled = values * scale[:, None]
        means, spreads = scaled.mean(axis=1), scaled.std(axis=1)
        self.means, self.spreads = means / scale, spreads / scale
        return (scaled - means[:, None]) / spreads[:, None]


def _warn_of_spatial_pattern(matrices: Mapping[str, Matrix], correlations: Floats) -> None:
    """This can be seen only if one of the matrices is from `distance_matrix`."""
    are_distances = ["distance_unit" in getattr(each, "attrs", ()) for each in matrices.values()]
    spatial = np.abs(correlations[are_distances]).max(axis=0, initial=0) > _SPATIAL
    first, *others = matrices
    for name, has_pattern, is_distance in zip(others, spatial[1:], are_distances[1:], strict=True):
        if spatial[0] and has_pattern and not (is_distance or are_distances[0]):
            logging.getLogger("patchwave").warning(
                "%s and %s both change with distance, so the p-value of their relation may be far "
                "too small, even with distance held constant; test a driver with wavelet_coherence",
                first,
                name,
            )


def _correlations(responses: Floats, predictors: Floats, among: Floats) -> Floats:
    """(permutation, matrix, matrix), from z-scores. A permutation may move unknown pairs about."""
    known = ~np.isnan(responses)
    if known.all():
        result = np.ones((len(responses), len(among) + 1, len(among) + 1))
        result[:, 0, 1:] = result[:, 1:, 0] = responses @ predictors.T / predictors.shape[1]
        result[:, 1:, 1:] = among
        return result
    weights = known[:, None]
    values = np.concatenate([np.nan_to_num(responses)[:, None], predictors * weights], axis=1)
    means = ratio(values.sum(axis=2, keepdims=True), weights.sum(axis=2, keepdims=True))
    values -= means * weights
    sums = values @ values.swapaxes(1, 2)
    spreads = np.sqrt(np.einsum("rii->ri", sums))
    return ratio(sums, spreads[:, :, None] * spreads[:, None])
