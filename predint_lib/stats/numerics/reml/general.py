"""REML for any design of random intercepts, on all replicates at once.

With V = σ²(I + Σ θ ZZᵀ), the deviance needs only log|V| and the Gram matrix of [X, y] under V⁻¹. Three steps give them:

1. The largest term is absorbed. That splits the data into strata, one within its levels and one for each distinct
   level size n, each with the weight 1 / (1 + θn). A replicate is reduced to its sums in these strata.
2. Terms in which that one is nested are absorbed level by level.
3. The remaining, crossed terms are eliminated from a small dense matrix.

So nothing grows faster than the largest term's levels, and no matrix has a row for each observation.
"""

from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from predint_lib.common.arrays import Floats, Ints
from predint_lib.stats.numerics.newton import LARGEST, derivatives, minimise
from predint_lib.stats.numerics.reml.layout import Estimates, level_count, parents

# Above this many columns, LAPACK on each replicate beats array operations across replicates.
_FEW_COLUMNS = 14
_MOST_STARTS = 81
_SLOPE_STEP = 1e-4
# A second peak needs levels whose sizes have a greater coefficient of variation than this.
_SIMILAR_SIZES = 0.3


def _summing(target: Ints, targets: int, weights: Floats | None = None) -> Any:
    """The sparse matrix that adds each item, weighted, to its target."""
    weights = np.ones(len(target)) if weights is None else weights
    return sparse.csc_array((weights, target, np.arange(len(target) + 1)), shape=(targets, len(target)))


def _absorb_crossed(gram: Floats, ratios: Floats) -> tuple[Floats, Floats]:
    """Eliminate the leading columns, which are random effects. Gives the rest, and log|V|'s part. Spoils `gram`."""
    count = len(ratios)
    if count > _FEW_COLUMNS:
        # I + θG = θ(G + I/θ), and a ratio of 0 is as good as a tiny one.
        ratios = np.maximum(ratios, 1e-100)
        matrix, corner = np.moveaxis(gram, -1, 0), gram[count:, count:].copy()
        diagonal = np.einsum("bii->bi", matrix)
        diagonal[:, :count] += 1 / ratios.T
        diagonal[:, count:] = 2 * diagonal[:, count:] + 1  # only keeps the unused corner positive definite
        factor = np.linalg.cholesky(matrix)
        below = factor[:, count:, :count]
        log_det = np.log(np.einsum("bii->bi", factor)[:, :count] ** 2 * ratios.T).sum(axis=1)
        return corner - np.moveaxis(below @ below.mT, 0, -1), log_det
    log_det = np.zeros(gram.shape[-1])
    for ratio in ratios:
        inflation = 1 + ratio * np.maximum(gram[0, 0], 0)
        log_det += np.log(inflation)
        gram = gram[1:, 1:] - gram[1:, :1] * (gram[0, 1:] * (ratio / inflation))
    return gram, log_det


@dataclass(frozen=True)
class Deviance:
    """The profiled REML deviance of each replicate, as a function of log(1 + θ · the term's largest level size)."""

    design: "GeneralDesign"
    cross: Floats  # strata × dense columns × replicates
    squares: Floats  # strata × replicates
    parent_sums: Floats  # strata × levels of the chain's second term × replicates

    def restricted(self, replicates: Ints) -> "Deviance":
        parts = (self.cross, self.squares, self.parent_sums)
        return Deviance(self.design, *(part.take(replicates, axis=-1) for part in parts))

    def gram(self, ratios: Floats) -> tuple[Floats, Floats]:
        """[X, y]ᵀ V⁻¹ [X, y] and log|V|, at σ = 1."""
        design, count = self.design, ratios.shape[-1]
        columns = self.cross.shape[1]
        inflation = 1 + design.stratum_size[:, None] * (ratios[design.chain[0]] if design.chain else np.zeros(count))
        weight, log_det = 1 / inflation, design.stratum_levels @ np.log(inflation)
        if len(design.crossed_term) > _FEW_COLUMNS:  # LAPACK wants each replicate's matrix in one piece
            gram = (weight.T @ design.stratum_grams.T).reshape(count, columns + 1, columns + 1).T
        else:
            gram = (design.stratum_grams @ weight).reshape(columns + 1, columns + 1, count)
        gram[-1, :-1] = gram[:-1, -1] = np.einsum("scb,sb->cb", self.cross, weight)
        gram[-1, -1] = np.einsum("sb,sb->b", self.squares, weight)
        if len(design.chain) > 1:
            # For each level: its indicator's products with itself, the dense columns and y.
            sums = np.empty((self.parent_sums.shape[1], columns + 2, count))
            sums[:, :-1] = (design.parent_products @ weight).reshape(len(sums), columns + 1, count)
            sums[:, -1] = np.einsum("slb,sb->lb", self.parent_sums, weight)
            for term, to_parent in zip(design.chain[1:], [*design.upward, None], strict=True):
                inflation = 1 + ratios[term] * sums[:, 0]
                log_det += np.log(inflation).sum(axis=0)
                shrunk = sums / inflation[:, None]
                gram -= ratios[term] * np.einsum("lib,ljb->ijb", shrunk[:, 1:], sums[:, 1:])
                if to_parent is not None:
                    sums = (to_parent @ shrunk.reshape(len(sums), -1)).reshape(-1, columns + 2, count)
        gram, crossed_log_det = _absorb_crossed(gram, ratios[design.crossed_term])
        return gram, log_det + crossed_log_det

    def parts(self, ratios: Floats) -> tuple[Floats, Floats]:
        """The residual sum of squares, and log|V| + log|XᵀV⁻¹X|."""
        gram, log_det = self.gram(ratios)
        # Rounding can spoil an extreme trial point. It is given an infinite deviance, and the search steps back.
        with np.errstate(invalid="ignore", divide="ignore"):
            while len(gram) > 1:
                log_det += np.log(gram[0, 0])
                gram = gram[1:, 1:] - gram[1:, :1] * (gram[0, 1:] / gram[0, 0])
        sound = np.isfinite(log_det) & (gram[0, 0] > 0)
        return np.where(sound, gram[0, 0], 1.0), np.where(sound, log_det, 1e100)

    def __call__(self, x: Floats) -> Floats:
        squares, log_det = self.parts(self.design.ratios(x))
        return self.design.residual_df * np.log(squares) + log_det

    def estimates(self, x: Floats, unconverged: int) -> Estimates:
        ratios = self.design.ratios(x)
        gram, _ = self.gram(ratios)
        information = gram[:-1, :-1]
        inverse = 1 / information if len(information) == 1 else np.linalg.inv(information.T).T
        beta = np.einsum("ijb,jb->ib", inverse, gram[:-1, -1])
        residual = np.maximum(gram[-1, -1] - np.einsum("ib,ib->b", beta, gram[:-1, -1]), 0) / self.design.residual_df
        return Estimates(beta, inverse * residual, np.vstack([ratios * residual, residual]), unconverged)


class _Scoring:
    """One scoring step from the same `ratios` for every replicate. In a balanced design it reaches the optimum.

    With S = yᵀPy and L the log determinants, S and -∇S have expectations linear in σ² and σ²Δθ:
    [[df, ∇Lᵀ], [∇L, -∇²L]] [σ², σ²Δθ]. L does not depend on y, so the matrix serves all batches.
    """

    def __init__(self, design: "GeneralDesign", ratios: Floats) -> None:
        self.unit = (ratios + 1 / design.largest_size)[:, None]
        self.centre, origin = np.maximum(ratios[:, None], 0.01 * self.unit), np.zeros_like(self.unit)
        blank = design.deviance(np.zeros((len(design.level_size), 1)), np.zeros(1), np.ones(1))

        def log_det(shift: Floats) -> Floats:
            return blank.parts(self.centre + shift * self.unit)[1]

        slope, curvature = derivatives(log_det, origin, log_det(origin))
        expectation = np.block([[np.full((1, 1), design.residual_df), slope.T], [slope, -curvature[..., 0]]])
        self.inverse = np.linalg.pinv(expectation)

    def __call__(self, deviance: Deviance) -> Floats:
        """Each replicate's x after the step."""
        centre, unit, count = self.centre, self.unit, deviance.squares.shape[-1]
        shifts = [np.zeros_like(unit), *(_SLOPE_STEP * np.eye(len(unit))[:, :, None])]
        squares = np.array([deviance.parts(np.repeat(centre + shift * unit, count, axis=1))[0] for shift in shifts])
        squares[1:] = (squares[0] - squares[1:]) / _SLOPE_STEP
        solved = self.inverse @ squares
        step = np.divide(solved[1:], solved[0], out=np.zeros_like(solved[1:]), where=solved[0] > 0)
        sizes = deviance.design.largest_size[:, None]
        return np.minimum(np.log1p(np.maximum(centre + step * unit, 0) * sizes), LARGEST)


class GeneralDesign:
    """REML for any design. `chain` lists the terms to absorb, each nested in the next; without any it is dense."""

    def __init__(self, fixed: Floats, levels: Ints, chain: list[int]) -> None:
        rows = len(fixed)
        self.chain = chain
        self._scoring: dict[bytes, _Scoring] = {}  # by the variances that were last started from
        self.residual_df = rows - fixed.shape[1]
        self.largest_size = np.array([np.bincount(codes).max() for codes in levels], dtype=float)
        self.is_uneven = any(sizes.std() > _SIMILAR_SIZES * sizes.mean() for sizes in map(np.bincount, levels))
        crossed = [term for term in range(len(levels)) if term not in chain]
        self.crossed_term = np.repeat(crossed, [level_count(levels[term]) for term in crossed]).astype(np.int64)
        indicators = [_summing(levels[term], level_count(levels[term])).T for term in crossed]
        self.dense = sparse.csr_array(fixed)
        if indicators:
            self.dense = sparse.hstack([*indicators, self.dense], format="csr")
        columns = self.dense.shape[1]

        self.finest = levels[chain[0]] if chain else np.zeros(rows, dtype=np.int64)
        self.level_size = np.bincount(self.finest).astype(float)
        self.root_size = np.sqrt(self.level_size)
        # Level sums are scaled by 1/√n, which makes them orthonormal coordinates of the data.
        self.to_levels = _summing(self.finest, len(self.level_size), 1 / self.root_size[self.finest])
        self.level_dense = sparse.csr_array(self.to_levels @ self.dense)
        sizes, stratum = np.unique(self.level_size, return_inverse=True)
        stratum, strata = stratum + 1, len(sizes) + 1
        self.stratum_size = np.concatenate([[0.0], sizes])
        self.stratum_levels = np.bincount(stratum).astype(float)
        self.to_strata = _summing(stratum, strata)
        entries = self.level_dense.tocoo()
        self.to_cross = sparse.csr_array(
            (entries.data, (stratum[entries.row] * columns + entries.col, entries.row)),
            shape=(strata * columns, len(stratum)),
        )
        grams = (self.to_cross @ self.level_dense).toarray().reshape(strata, columns, columns)
        whole = (self.dense.T @ self.dense).toarray()
        grams[0] = self._factor_within(whole - grams.sum(axis=0), float(whole.diagonal().max()))
        self.stratum_grams = np.pad(grams, ((0, 0), (0, 1), (0, 1))).reshape(strata, -1).T.copy()  # with room for y
        self._link_chain(levels, stratum)
        per_parent = self.to_parents.shape[0] + len(self.parent_products)
        self.numbers_per_replicate = len(stratum) + per_parent + (columns + strata) * (columns + 1)

    def _factor_within(self, gram: Floats, scale: float) -> Floats:
        values, vectors = np.linalg.eigh(gram)
        kept = values > 1e-10 * scale
        values, vectors = values[kept], vectors[:, kept]
        # Symmetric forms, so that draws do not depend on which eigenvectors LAPACK happens to choose.
        self.within_root = (vectors * np.sqrt(values)) @ vectors.T
        self.within_projector = vectors @ vectors.T
        self.pure_error_df = len(self.finest) - len(self.level_size) - len(values)
        return self.within_root @ self.within_root

    def _link_chain(self, levels: Ints, stratum: Ints) -> None:
        strata = len(self.stratum_size)
        links = [np.asarray(parents(levels[fine], levels[coarse])) for fine, coarse in pairwise(self.chain)]
        self.ancestors = [np.asarray(parents(self.finest, levels[term])) for term in self.chain[1:]]
        self.upward = [_summing(link, level_count(link)) for link in links[1:]]
        if not links:
            self.to_parents, self.parent_products = sparse.csr_array((0, len(stratum))), np.empty((0, strata))
            return
        count = level_count(links[0])
        self.to_parents = _summing(stratum * count + links[0], strata * count, self.root_size)
        products = np.column_stack([self.to_parents @ self.root_size, (self.to_parents @ self.level_dense).toarray()])
        self.parent_products = np.ascontiguousarray(products.reshape(strata, -1).T)

    def ratios(self, x: Floats) -> Floats:
        return np.expm1(x) / self.largest_size[:, None]

    def deviance(self, coordinates: Floats, within_cross: Floats, within_squares: Floats) -> Deviance:
        strata, count = len(self.stratum_size), coordinates.shape[1]
        cross = (self.to_cross @ coordinates).reshape(strata, -1, count)
        squares = self.to_strata @ coordinates**2
        cross[0], squares[0] = within_cross, within_squares
        return Deviance(self, cross, squares, (self.to_parents @ coordinates).reshape(strata, -1, count))

    def observe(self, y: Floats) -> Deviance:
        """The deviance of each column of `y`."""
        coordinates = self.to_levels @ y
        within = y - self.to_levels.T @ coordinates
        return self.deviance(coordinates, self.dense.T @ within, (within**2).sum(axis=0))

    def simulate(self, rng: Generator, variances: Floats, count: int) -> Deviance:
        """The deviance of simulated histories with β = 0, drawn directly as the sums that it depends on."""
        sd, columns = np.sqrt(variances), self.dense.shape[1]
        effects = np.zeros((columns, count))
        crossed = len(self.crossed_term)
        effects[:crossed] = sd[self.crossed_term, None] * rng.standard_normal((crossed, count))
        own_variance = variances[-1] + self.level_size * (variances[self.chain[0]] if self.chain else 0)
        coordinates = rng.standard_normal((len(own_variance), count))
        coordinates *= np.sqrt(own_variance)[:, None]
        if crossed:
            coordinates += self.level_dense @ effects
        for term, ancestor in zip(self.chain[1:], self.ancestors, strict=True):
            shared = sd[term] * rng.standard_normal((level_count(ancestor), count))
            coordinates += self.root_size[:, None] * shared[ancestor]
        within = self.within_root @ effects + sd[-1] * self.within_projector @ rng.standard_normal((columns, count))
        pure_error = variances[-1] * 2 * rng.standard_gamma(self.pure_error_df / 2, count)
        return self.deviance(coordinates, self.within_root @ within, (within**2).sum(axis=0) + pure_error)

    def _starts(self, deviance: Deviance) -> Floats:
        terms = len(self.largest_size)
        if terms == 1:
            # One fine scan shows every peak, and costs less than the steps that it saves.
            scan = np.linspace(0, LARGEST, 251)[None]
            values = np.pad(deviance.restricted(np.zeros(scan.size, dtype=np.int64))(scan), 1, constant_values=np.inf)
            return scan[:, (values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:])]
        spread = (0.0, 1.0, 2.0, 4.0, 6.0, 9.0, 12.0) if terms == 2 else (0.0, 2.0, 6.0)
        few = len(spread) ** terms <= _MOST_STARTS
        return np.array(list(product(spread, repeat=terms)) if few else [[value] * terms for value in spread]).T

    def fit(self, y: Floats) -> Estimates:
        """Fits one history, from starts spread over the whole parameter space."""
        terms = len(self.largest_size)
        deviance = self.observe(y[:, None])
        if not terms:
            return deviance.estimates(np.empty((0, 1)), 0)
        starts = self._starts(deviance)
        optimum = minimise(deviance.restricted(np.zeros(starts.shape[1], dtype=np.int64)), starts, probe=terms > 1)
        best = int(np.argmax(optimum.value < optimum.value.min() + 1e-7))
        return deviance.estimates(optimum.x[:, [best]], int(not optimum.converged[best]))

    def solve(self, deviance: Deviance, near: Floats) -> Estimates:
        """Every replicate, starting from the variances `near`."""
        if len(near) == 1:
            return deviance.estimates(np.empty((0, deviance.squares.shape[-1])), 0)
        if (key := near.tobytes()) not in self._scoring:
            self._scoring = {key: _Scoring(self, near[:-1] / near[-1])}
        optimum = minimise(deviance, self._scoring[key](deviance), is_refit=True, probe=self.is_uneven)
        return deviance.estimates(optimum.x, int((~optimum.converged).sum()))

    def refit(self, rng: Generator, variances: Floats, count: int) -> Estimates:
        return self.solve(self.simulate(rng, variances, count), variances)
