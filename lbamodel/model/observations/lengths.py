"""Length samples, as one matrix of samples by cells.

    sample size * observed proportions ~ Multinomial(p),  p proportional to the crabs seen or caught in each cell

A series may name another distribution, from forms/likelihoods/.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.lengths import LengthSample
from lbamodel.engine.steps.observe import Term, caught, proportions
from lbamodel.engine.tape import Traced
from lbamodel.forms.form import Values
from lbamodel.forms.likelihoods import Block, LengthLikelihood
from lbamodel.model.observations.observed import Expected, Observations, in_record_order
from lbamodel.model.recording import Recording

# A sample's blocks: for each, its kind of crab and its shell, and the bins into which its two tails are pooled.
type _Layout = tuple[tuple[str, str, int, int], ...]


class Batch(NamedTuple):
    """Samples that share a likelihood and their cells, and are all fitted or all ghosts."""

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
        samples, series = assessment.lengths, assessment.settings.lengths
        super().__init__("length_sample", samples)
        self._lay_out_cells(assessment)
        distributions = {name: settings.distribution for name, settings in series.items()}
        self.likelihoods = [distributions[sample.series] for sample in samples]
        self.has_distribution = np.array([likelihood.is_distribution for likelihood in self.likelihoods])
        # The names of each likelihood's dispersions, with None for one that a series has no use for.
        dispersions = {
            name: [named[0] if named else None for named in settings.parameters(name)]
            for name, settings in series.items()
        }
        self.parameters = [dispersions[sample.series] for sample in samples]
        self.dispersion_shape = (len(samples), max(1, *map(len, self.parameters)))
        self.sample_size = np.array([sample.sample_size for sample in samples], dtype=float)

        self.values = np.zeros((len(samples), len(self.sex)))
        alike: dict[tuple[LengthLikelihood, _Layout, bool], list[int]] = {}
        for row, sample in enumerate(samples):
            layout = []
            for (kind, shell), observed in sample.proportions.items():
                self.values[row, self.block(kind, shell)] = sample.sample_size * observed
                layout.append((kind, shell, *sample.ends.get((kind, shell), (0, len(observed) - 1))))
            alike.setdefault((self.likelihoods[row], tuple(layout), sample.ghost), []).append(row)
        self.batches = [
            self._batch(likelihood, layout, rows) for (likelihood, layout, _), rows in alike.items()
        ]
        self.used = np.zeros(self.values.shape, dtype=bool)
        for batch in self.batches:
            self.used[batch.where] = True

    def _lay_out_cells(self, assessment: Assessment) -> None:
        measured = [block for sample in self.records for block in sample.proportions]
        split = {kind for kind, shell in measured if shell == "old"}
        self._blocks: dict[tuple[str, bool], slice] = {}
        cells: list[tuple[str, bool, float]] = []
        labels = []
        for kind in dict.fromkeys([*assessment.sexes, *(kind for kind, _ in measured)]):
            lower_mm = assessment.edges_mm[: assessment.biology_of(kind).bins]
            for is_old in (False, True) if kind in split else (False,):
                self._blocks[kind, is_old] = slice(len(cells), len(cells) + len(lower_mm))
                cells += [(kind, is_old, float(edge)) for edge in lower_mm]
                labels += [
                    f"{kind} old-shell {edge:g}" if is_old else f"{kind} {edge:g}" for edge in lower_mm
                ]
        self.sex, self.old_shell, self.lower_mm = (np.array(column) for column in zip(*cells, strict=True))
        self.coordinates["length_cell"] = labels

    def _batch(self, likelihood: LengthLikelihood, layout: _Layout, rows: list[int]) -> Batch:
        cell_of_bin, blocks = [], []
        for kind, shell, first, last in layout:
            cells = np.arange(len(self.sex))[self.block(kind, shell)]
            cell_of_bin += cells.clip(cells[first], cells[last]).tolist()
            blocks.append(Block(kind, last - first + 1))
        place = {cell: i for i, cell in enumerate(dict.fromkeys(cell_of_bin))}
        pooled_into = np.array([place[cell] for cell in cell_of_bin])
        return Batch(likelihood, np.array(rows), np.array(list(place)), blocks, pooled_into)

    def block(self, sex: str, shell: str) -> slice:
        return self._blocks[sex, shell == "old"]

    def expected(self, stock: Recording) -> Expected:
        tape, series = stock.tape, stock.assessment.settings.lengths
        # The tape's address of each value. Cells that a sample lacks stay at 0.
        predicted = np.full(self.values.shape, tape.number(0.0))
        for batch in self.batches:
            samples = [self.records[row] for row in batch.rows]
            shares: Values = proportions(
                tape, len(batch.pooled_into), [_measured(stock, sample) for sample in samples]
            )
            if len(batch.cells) < len(batch.pooled_into):
                shares = np.stack([np.bincount(batch.pooled_into, weights=row) for row in shares])
            stray = np.array([[series[sample.series].stray_share] for sample in samples])
            if stray.any():
                shares = shares * (1 - stray) + stray / len(batch.cells)
            predicted[batch.where] = shares.addresses
        dispersion = np.full(self.dispersion_shape, tape.number(1.0))
        for row, names, sample in zip(dispersion, self.parameters, self.records, strict=True):
            for column, name in enumerate(names):
                if name:
                    row[column] = tape.number(stock.parameters.at(name, sample.year))
        return Expected(centre=Traced(tape, predicted), dispersion=Traced(tape, dispersion))

    def log_density(self, values: Values, expected: Expected) -> Values:
        return self._by_sample(values, expected, lambda likelihood: likelihood.log_density)

    def sampling_log_density(self, values: Values, expected: Expected) -> Values:
        """The same, but multinomial for the samples whose likelihood is no distribution."""
        return self._by_sample(values, expected, lambda likelihood: likelihood.sampling_log_density)

    def _by_sample(
        self,
        values: Values,
        expected: Expected,
        density_of: Callable[[LengthLikelihood], Callable[..., Values]],
    ) -> Values:
        densities = [
            density_of(batch.likelihood)(
                values[batch.where],
                expected.centre[batch.where],
                expected.dispersion[batch.rows],
                batch.blocks,
            )
            if self.fitted[batch.rows[0]]
            else np.zeros(len(batch.rows))
            for batch in self.batches
        ]
        return in_record_order(densities, [batch.rows for batch in self.batches])

    def simulate(self, rng: np.random.Generator, expected: Expected) -> np.ndarray:
        """Whole crabs. A sample whose likelihood is no distribution is multinomial."""
        counts = np.zeros(expected.centre.shape)
        for batch in self.batches:
            size, dispersion = self.sample_size[batch.rows], expected.dispersion[..., batch.rows, :]
            chances = batch.likelihood.chances(
                rng, expected.centre[batch.where], size, dispersion, batch.blocks
            )
            crabs = np.maximum(np.rint(size), 1).astype(np.int64)
            counts[batch.where] = rng.multinomial(crabs, chances / chances.sum(axis=-1, keepdims=True))
        return counts

    def tested_against(self, rng: np.random.Generator, expected: Expected) -> np.ndarray:
        """The proportions from which residuals are measured."""
        shares = np.array(expected.centre)
        for batch in self.batches:
            dispersion = expected.dispersion[..., batch.rows, :]
            shares[batch.where] = batch.likelihood.tested_against(
                rng, self.values[batch.where], shares[batch.where], dispersion, batch.blocks
            )
        return shares


def _measured(stock: Recording, sample: LengthSample) -> list[tuple[int, Term]]:
    """The crabs from which a sample is taken, each class with the first cell of its block."""
    series, source, year = stock.assessment.settings.lengths[sample.series], sample.source, sample.year
    terms, first_cell = [], 0
    for (kind, shell), observed in sample.proportions.items():
        counted = stock.measures.of_kind(stock.measures.crabs, kind, shell)
        if series.part == "survey" or series.before_fishing:
            crabs = stock.seen_by(source, series.part, year, stock.numbers_met_by(source, year), counted)
        else:
            crabs = caught(stock.years[year], stock.processes.parts_taking(source, series.part), counted)
        terms += [(first_cell, term) for term in crabs]
        first_cell += len(observed)
    return terms
