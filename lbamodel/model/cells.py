"""All length samples as one matrix of samples by cells."""

import numpy as np

from lbamodel.assessment.assessment import Assessment

MULTINOMIAL, DIRICHLET_MULTINOMIAL, ROBUST = range(3)
_FORMS = {"multinomial": MULTINOMIAL, "dirichlet-multinomial": DIRICHLET_MULTINOMIAL, "robust": ROBUST}


class LengthCells:
    """Each sex has a block of cells, which holds its new shells where a sample is split by shell, and then
    a block of old shells if any sample is. `weight[sample, cell]` is 0 where a sample has no such cell.
    `variance_floor[sample, cell]` is 0 unless the sample is robust, with its variance from the prediction.
    """

    def __init__(self, assessment: Assessment) -> None:
        samples = assessment.lengths
        split = {sex for sample in samples for sex, shell in sample.proportions if shell == "old"}
        self._blocks: dict[tuple[str, bool], slice] = {}
        cells: list[tuple[str, bool, float]] = []
        for sex, biology in assessment.biology.items():
            for old in (False, True) if sex in split else (False,):
                self._blocks[sex, old] = slice(len(cells), len(cells) + biology.bins)
                cells += [(sex, old, float(edge)) for edge in assessment.edges_mm[: biology.bins]]
        self.count = len(cells)
        self.sex, self.old_shell, self.lower_mm = (np.array(column) for column in zip(*cells, strict=True))
        self.labels = [f"{sex}{' old-shell' * old} {edge:g}" for sex, old, edge in cells]

        series = [assessment.settings.lengths[sample.series] for sample in samples]
        self.form = np.array([_FORMS[settings.likelihood] for settings in series], dtype=np.int64)
        self.sample_size = np.array([sample.sample_size for sample in samples], dtype=float)
        self.counts, self.weight = np.zeros((len(samples), self.count)), np.zeros((len(samples), self.count))
        self.variance_floor = np.zeros_like(self.counts)
        for i, sample in enumerate(samples):
            for (sex, shell), proportions in sample.proportions.items():
                block = self.block(sex, shell)
                self.counts[i, block] = sample.sample_size * proportions
                self.weight[i, block] = (
                    np.arange(len(proportions), 0, -1) if series[i].running_subtotal else 1
                )
                if self.form[i] == ROBUST and series[i].robust_variance == "predicted":
                    self.variance_floor[i, block] = 0.1 / len(proportions)

    def block(self, sex: str, shell: str) -> slice:
        return self._blocks[sex, shell == "old"]
