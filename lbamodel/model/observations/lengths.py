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
    pooled_into: np.ndarray  # for each bin of each block, its place in `cells`

    @property
    def where(self) -> Any:
        """Their place in an array that ends in [sample, cell]."""
        return ..., *np.ix_(self.rows, self.cells)


class Lengths(Observations):
    """Each sex, and each other kind of crab that is measured, has a block of cells. It holds the new shells where
    a sample is split by shell, and a block of old shells then follows. `values` are counts, and `used` marks the
    cells that a sample has.
    """

    units = "effective crabs"

    def __init__(self, assessment: Assessment) -> None:
        samples = assessment.lengths
        super().__init__("length_sample", samples)
        split = {sex for sample in samples for sex, shell in sample.proportions if shell == "old"}
        self._blocks: dict[tuple[str, bool], slice] = {}
        cells: list[tuple[str, bool, float]] = []
        for sex in dict.fromkeys(
            [*assessment.sexes, *(kind for sample in samples for kind, _ in sample.proportions)]
        ):
            biology = assessment.biology_of(sex)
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
        alike: dict[tuple[LengthLikelihood, tuple[tuple[str, str, int, int], ...]], list[int]] = {}
        for i, sample in enumerate(samples):
            layout = [
                (*key, *sample.ends.get(key, (0, len(it) - 1))) for key, it in sample.proportions.items()
            ]
            alike.setdefault((self.likelihoods[i], tuple(layout)), []).append(i)
            for key, proportions in sample.proportions.items():
                self.values[i, self.block(*key)] = sample.sample_size * proportions
        self.batches = []
        for (likelihood, ends), rows in alike.items():
            every, blocks = [], []
            for kind, shell, first, last in ends:
                block = np.arange(len(cells))[self.block(kind, shell)]
                every.append(block.clip(block[first], block[last]))
                blocks.append(Block(kind, last - first + 1))
            where = np.array([*dict.fromkeys(np.concatenate(every).tolist())])
            pooled_into = np.cumsum(np.diff(np.concatenate(every), prepend=where[0]) != 0)
            self.batches.append(Batch(likelihood, np.array(rows), where, blocks, pooled_into))
            self.used[self.batches[-1].where] = True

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
