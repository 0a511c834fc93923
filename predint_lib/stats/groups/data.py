"""What every test between groups takes and gives, and the arithmetic of p-values that they share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from predint_lib.common.arrays import Floats, Ints

SCIPY_SIDES = {"both": "two-sided", "lower": "less", "upper": "greater"}
NO_VARIATION = "no group has several animals or plates that differ"
# A statistic nearer to 0 than this is the rounding error of two equal groups, and has no direction.
_LEVEL_WITH_CONTROL = 1e-6


class UntestableError(Exception):
    """The data cannot give this test. The message is the reason, as a clause."""


@dataclass(frozen=True)
class Groups:
    """The control and the dosed groups of one endpoint, with a row for each unit: an animal, a plate or a litter."""

    kind: str  # one of KINDS
    doses: Floats  # for each group; the control is first
    group: Ints  # for each unit, in rising order
    value: Floats  # a measurement on the model's scale, a count, or a number of events
    size: Floats  # the exposure or total; 1 for a measurement
    covariates: Floats  # units by covariates
    weight: Floats | None = None  # the poly-k weight of each animal
    is_summary: bool = False  # the values only stand in for a mean and an SD, so they cannot be ranked

    @classmethod
    def of(
        cls,
        kind: str,
        doses: ArrayLike,
        group: ArrayLike,
        value: ArrayLike,
        size: ArrayLike | None = None,
        *,
        sd: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        unit: ArrayLike | None = None,
        weight: ArrayLike | None = None,
    ) -> "Groups":
        """Builds the groups from rows. Every group needs at least one.

        A measurement with a `size` above 1 is the mean of that many, with the standard deviation `sd`. Rows of a group
        that share a `unit` become one: measurements and covariates are averaged, and counts and events summed.
        """
        doses, group, value = np.asarray(doses, float), np.asarray(group, int), np.asarray(value, float)
        size = np.ones(len(value)) if size is None else np.asarray(size, float)
        covariates = np.empty((len(value), 0)) if covariates is None else np.column_stack([covariates]).astype(float)
        found = cls(kind, doses, group, value, size, covariates, None if weight is None else np.asarray(weight, float))
        if unit is not None:
            found = found._pooled(np.asarray(unit, int))
        elif kind == "measurements" and (size != 1).any():
            found = found._spread_out(np.full(len(value), np.nan) if sd is None else np.asarray(sd, float))
        return found._rows(np.argsort(found.group, kind="stable"))

    def _rows(self, at: Ints) -> "Groups":
        weight = None if self.weight is None else self.weight[at]
        group, value, size, covariates = self.group[at], self.value[at], self.size[at], self.covariates[at]
        return replace(self, group=group, value=value, size=size, covariates=covariates, weight=weight)

    def _pooled(self, unit: Ints) -> "Groups":
        keys, place = np.unique([self.group, unit], axis=1, return_inverse=True)
        size = _sums(place, self.size)
        if self.kind != "measurements":
            kind = "proportions" if self.kind == "incidences" and size.max() > 1 else self.kind
            # Poly-k weights belong to single animals: with litters, they make each litter's adjusted size.
            weight = None if self.weight is None else _sums(place, self.weight)
            size, weight = (weight, None) if weight is not None and kind == "proportions" else (size, weight)
            events = _sums(place, self.value)
            return Groups(kind, self.doses, keys[0], events, size, np.empty((len(size), 0)), weight)
        means = np.array([_sums(place, each * self.size) / size for each in (self.value, *self.covariates.T)])
        return Groups(self.kind, self.doses, keys[0], means[0], np.ones(len(size)), means[1:].T)

    def _spread_out(self, sds: Floats) -> "Groups":
        """Any values with a row's mean and SD give the same t tests as its animals."""
        patterns = [np.arange(size) - (size - 1) / 2 for size in self.size]
        away = [row * sd / row.std(ddof=1) if len(row) > 1 else row for row, sd in zip(patterns, sds, strict=True)]
        found = self._rows(np.repeat(np.arange(len(away)), [len(row) for row in away]))
        return replace(found, value=found.value + np.concatenate(away), size=np.ones(len(found.value)), is_summary=True)

    def in_order(self, order: Ints) -> "Groups":
        """Only these groups, in this order. The first takes the place of the control."""
        members = [np.flatnonzero(self.group == each) for each in order]
        group = np.repeat(np.arange(len(order)), [len(each) for each in members])
        return replace(self._rows(np.concatenate(members)), doses=self.doses[order], group=group)

    def sums(self, values: Floats) -> Floats:
        """The sum within each group of a value for each unit."""
        return _sums(self.group, values, len(self.doses))

    @cached_property
    def units(self) -> Ints:
        """How many each group has."""
        return np.bincount(self.group, minlength=len(self.doses))

    @cached_property
    def totals(self) -> Floats:
        """Each group's animals, cells or exposure. With poly-k weights, its adjusted size."""
        return self.sums(self.size if self.weight is None else self.weight)

    @cached_property
    def rates(self) -> Floats:
        """Each group's mean, rate or proportion."""
        return ratio(self.sums(self.value), self.totals)


@dataclass(frozen=True)
class Tested:
    """The result of one test: a p-value for each dose, or a single one for a trend."""

    name: str  # as in `tests`, or `poly_k`
    words: str  # what was done, for a reader
    p: Floats  # adjusted for the number of doses; NaN where the data cannot give one
    statistic: Floats  # positive for a rise: t or z, or for an exact test the relative change or the score
    remark: str = ""  # a sentence on what could not be tested or allowed for

    @property
    def direction(self) -> tuple[str, ...]:
        """For each p-value "up" or "down", or blank where nothing differs."""
        return tuple("" if not abs(t) > _LEVEL_WITH_CONTROL else "up" if t > 0 else "down" for t in self.statistic)


def _sums(codes: Ints, values: Floats, count: int = 0) -> Floats:
    return np.asarray(np.bincount(codes, values, count), float)


def ratio(top: Floats, bottom: Floats | float) -> Floats:
    """NaN where the denominator is not positive."""
    top, bottom = np.broadcast_arrays(np.asarray(top, float), bottom)
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def tail(t: Floats | float, df: Floats | float, alternative: str) -> Floats:
    """The p-value of Student's t, or with infinite `df` of a normal z."""
    if alternative == "both":
        return np.asarray(2 * special.stdtr(df, -np.abs(t)))
    return np.asarray(special.stdtr(df, -t if alternative == "upper" else t))


def holm(p: Floats) -> Floats:
    """Holm's adjustment, in which a NaN counts as no test.

    It is statsmodels' `multipletests`, without the garbage collection which that runs on every call.
    """
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * (np.isfinite(p).sum() - np.arange(len(p))))
    return np.minimum(adjusted, 1)
