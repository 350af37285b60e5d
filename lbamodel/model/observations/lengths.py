"""All length samples as one matrix of samples by cells."""

from typing import Any, NamedTuple

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.forms.form import Values
from lbamodel.forms.likelihoods import Block, LengthLikelihood
from lbamodel.model.observations.observed import Expected, Observations


class Batch(NamedTuple):
    """Samples that share a likelihood and their cells."""

    likelihood: LengthLikelihood
    rows: np.ndarray
    cells: np.ndarray
    blocks: list[Block]

    @property
    def where(self) -> Any:
        """Their place in an array that ends in [sample, cell]."""
        return ..., *np.ix_(self.rows, self.cells)


class Lengths(Observations):
    """Each sex has a block of cells, which holds its new shells where a sample is split by shell, and then
    a block of old shells if any sample is. `values` are counts, and `used` marks the cells that a sample has.
    """

    units = "effective crabs"

    def __init__(self, assessment: Assessment) -> None:
        samples = assessment.lengths
        super().__init__("length_sample", samples)
        split = {sex for sample in samples for sex, shell in sample.proportions if shell == "old"}
        self._blocks: dict[tuple[str, bool], slice] = {}
        cells: list[tuple[str, bool, float]] = []
        for sex, biology in assessment.biology.items():
            for old in (False, True) if sex in split else (False,):
                self._blocks[sex, old] = slice(len(cells), len(cells) + biology.bins)
                cells += [(sex, old, float(edge)) for edge in assessment.edges_mm[: biology.bins]]
        self.sex, self.old_shell, self.lower_mm = (np.array(column) for column in zip(*cells, strict=True))
        self.coordinates["length_cell"] = [f"{sex}{' old-shell' * old} {edge:g}" for sex, old, edge in cells]

        by_series = {name: series.distribution for name, series in assessment.settings.lengths.items()}
        self.likelihoods = [by_series[sample.series] for sample in samples]
        own = {name: series.parameters(name) for name, series in assessment.settings.lengths.items()}
        self.parameters = [[it and it[0] for it in own[sample.series]] for sample in samples]
        self.dispersion_shape = (len(samples), max(1, *map(len, self.parameters)))
        self.has_distribution = np.array([likelihood.is_distribution for likelihood in self.likelihoods])
        self.sample_size = np.array([sample.sample_size for sample in samples], dtype=float)
        self.values, self.used = (
            np.zeros((len(samples), len(cells))),
            np.zeros((len(samples), len(cells)), bool),
        )
        alike: dict[tuple[LengthLikelihood, tuple[tuple[str, str], ...]], list[int]] = {}
        for i, sample in enumerate(samples):
            alike.setdefault((self.likelihoods[i], tuple(sample.proportions)), []).append(i)
            for kind, proportions in sample.proportions.items():
                self.values[i, self.block(*kind)] = sample.sample_size * proportions
                self.used[i, self.block(*kind)] = True
        self.batches = []
        for (likelihood, kinds), rows in alike.items():
            where = np.concatenate([np.arange(len(cells))[self.block(*kind)] for kind in kinds])
            blocks = [Block(sex, assessment.biology[sex].bins) for sex, _ in kinds]
            self.batches.append(Batch(likelihood, np.array(rows), where, blocks))

    def block(self, sex: str, shell: str) -> slice:
        return self._blocks[sex, shell == "old"]

    def log_density(self, values: Values, expected: Expected) -> Values:
        densities = [
            it.likelihood.log_density(
                values[it.where], expected.centre[it.where], expected.dispersion[it.rows], it.blocks
            )
            for it in self.batches
        ]
        return np.concatenate(densities)[np.argsort(np.concatenate([batch.rows for batch in self.batches]))]

    def simulate(self, rng: np.random.Generator, expected: Expected) -> np.ndarray:
        """Whole crabs. A sample that has no distribution comes back as NaN."""
        counts = np.zeros(expected.centre.shape)
        for it in self.batches:
            size, cells = self.sample_size[it.rows], it.where
            chances = it.likelihood.chances(
                rng, expected.centre[cells], size, expected.dispersion[..., it.rows, :], it.blocks
            )
            crabs = np.maximum(np.rint(size), 1).astype(np.int64)
            counts[cells] = rng.multinomial(crabs, chances / chances.sum(axis=-1, keepdims=True))
        counts[..., ~self.has_distribution, :] = np.nan
        return counts

    def tested_against(self, rng: np.random.Generator, expected: Expected) -> np.ndarray:
        """The proportions from which residuals are measured."""
        proportions = np.array(expected.centre)
        for it in self.batches:
            cells, dispersion = it.where, expected.dispersion[..., it.rows, :]
            proportions[cells] = it.likelihood.tested_against(
                rng, self.values[it.where], proportions[cells], dispersion, it.blocks
            )
        return proportions
