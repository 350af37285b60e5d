"""What every observed variable has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lbamodel.engine.tape import Tape, Traced
from lbamodel.forms.form import Values
from lbamodel.model.recording import Recording


class Expected(NamedTuple):
    """What an observed variable's distribution is given."""

    centre: Values  # [record]: ln of a total; or [record, cell]: proportions
    dispersion: Values  # [record]: the SD of ln; or [record, parameter of its likelihood]

    def on(self, tape: Tape) -> "Expected":
        """The same values on a fork of their tape."""
        return Expected(
            *(Traced(tape, field.addresses) if isinstance(field, Traced) else field for field in self)
        )


def in_record_order(parts: Sequence[Values], rows: Sequence[np.ndarray]) -> Values:
    """One vector from parts of it, each with its records' positions."""
    return np.concatenate(parts)[np.argsort(np.concatenate(rows))]


class Observations(ABC):
    """`values[record, ...]` follow one of the assessment's lists, of which each record has a series and a year."""

    units: str
    values: np.ndarray
    dispersion_shape: tuple[int, ...]

    def __init__(self, dimension: str, records: Sequence[Any]) -> None:
        self.records = records
        self.coordinates = {dimension: [f"{record.series} {record.year}" for record in records]}
        # A ghost is predicted like any other record, and its log density is 0.
        self.fitted = np.array([not record.ghost for record in records], dtype=bool)
        # Where a record's likelihood is no distribution, its term is no density for ArviZ to compare.
        self.has_distribution = np.ones(len(records), dtype=bool)

    @property
    def has_pointwise_density(self) -> np.ndarray:
        return self.has_distribution & self.fitted

    @abstractmethod
    def expected(self, stock: Recording) -> Expected:
        """What the population leads one to expect of each record."""

    @abstractmethod
    def log_density(self, values: Values, expected: Expected) -> Values:
        """[record], from plain or traced values."""

    @abstractmethod
    def simulate(self, rng: np.random.Generator, expected: Expected) -> np.ndarray:
        """New values. What is expected may have leading axes, such as draws."""
