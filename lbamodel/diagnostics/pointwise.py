"""Each fitted observation's log density in each draw, and how well the other observations predict it."""

from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import xarray as xr

from lbamodel.diagnostics.loo import Loo, psis_loo
from lbamodel.model.draws import Draws


class Pointwise:
    """`saved` is a fit's log_likelihood group, which spares running the model where it has every observation."""

    def __init__(self, draws: Draws, saved: xr.DataTree | xr.DataArray | None = None) -> None:
        self._draws, self._saved, self._observed = draws, saved, draws.model.observations

    def records(self, kind: str) -> list[Any]:
        return list(compress(self._observed[kind].records, self._observed[kind].fitted))

    def _are_densities(self, kind: str) -> bool:
        observed = self._observed[kind]
        return bool(observed.has_pointwise_density[observed.fitted].all())

    @cached_property
    def _worked_out(self) -> dict[str, np.ndarray]:
        return self._draws.log_likelihood()

    def as_fitted(self, kind: str) -> np.ndarray:
        """[draw, record]: the terms of the likelihood."""
        if self._saved is not None and kind in self._saved and self._are_densities(kind):
            return np.asarray(self._saved[kind]).reshape(len(self._draws), -1)
        return self._worked_out[kind][:, self._observed[kind].fitted]

    def loo(self, kind: str) -> Loo:
        """A sample is left out by the term that fitted it, and scored by its sampling distribution."""
        r_eff = 1.0 if self._saved is None else self._saved.attrs.get("r_eff", 1.0)
        if self._are_densities(kind):
            return psis_loo(self.as_fitted(kind), r_eff)
        model, lengths = self._draws.model, self._draws.lengths
        scores = model.tape.trace(lengths.sampling_log_density(lengths.values, model.expected[kind]))
        return psis_loo(self.as_fitted(kind), r_eff, self._draws.evaluate([scores])[0][:, lengths.fitted])
