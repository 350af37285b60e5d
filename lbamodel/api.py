"""The steps of a fit, put together."""

from pathlib import Path

from lbamodel.assessment.assessment import Assessment
from lbamodel.folders import whole_folder, write_summary
from lbamodel.inference.posterior import Posterior
from lbamodel.inference.storage import read_posterior, write_draws
from lbamodel.progress import Progress


class Fit(Posterior):
    """A fitted assessment. `idata` is an ArviZ DataTree, and `summary` is the content of summary.json."""

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write the fit's folder, report included. It appears whole or not at all."""
        from lbamodel.report.fit_report import write_fit_report

        with whole_folder(Path(folder), overwrite) as draft:
            write_draws(self, draft)
            write_fit_report(self, draft)
            write_summary(self.summary, draft)
        return Path(folder)


def fit(
    assessment: Assessment,
    *,
    seed: int = 1,
    draws: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    mode_only: bool = False,
) -> Fit:
    """Sample the posterior, work out the advice and check the model. Look at summary["convergence"]["ok"].

    `draws` is for each chain. `mode_only` puts a normal approximation in the place of sampling.
    """
    return run_fit(
        assessment, Progress(), seed=seed, draws=draws, chains=chains, cores=cores, mode_only=mode_only
    )


def run_fit(assessment: Assessment, progress: Progress, **options: int | None) -> Fit:
    from lbamodel.diagnostics.checks import add_checks
    from lbamodel.inference.sampling import sample_posterior

    posterior = sample_posterior(assessment, progress=progress, **options)  # type: ignore[arg-type]
    with progress.stage("checks", "Checking the model against the data"):
        add_checks(posterior)
    result = Fit(assessment, posterior.idata, posterior.summary)
    vars(result).update(vars(posterior))
    return result


def open_fit(folder: str | Path) -> Fit:
    """Read a saved fit. Raises InputError if it is damaged or unfinished."""
    return read_posterior(Path(folder), Fit)
