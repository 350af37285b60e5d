"""The one runner of every study: it places jobs, shows progress, and resumes."""

import hashlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from lbamodel.studies.running.cluster import run_on_cluster
from lbamodel.studies.running.jobs import Job, Outcome, execute, failure, read_outcome, releases
from lbamodel.studies.running.ledger import Ledger
from lbamodel.support.folders import choose_folder, whole_folder
from lbamodel.support.problems import InputError, Problem
from lbamodel.support.processes import Died, available_cores, side_by_side
from lbamodel.support.progress import Progress

_ATTEMPTS = 2


def choose_study_folder(out: Path | None, label: str, overwrite: bool) -> Path:
    """Not even --overwrite lets a study take the place of a fit."""
    if out is not None and (out / "posterior.nc").exists():
        raise InputError(Problem(str(out), None, "holds a fit", "Name another folder with --out."))
    return choose_folder(out, label, overwrite)


class Runner:
    """Call `run` for each set of jobs, then write the results inside `with runner.writing() as folder`.

    Until then the study's folder is untouched, and its finished jobs wait beside it in NAME.partial.
    """

    def __init__(
        self,
        out: Path | None,
        label: str,
        *,
        overwrite: bool = False,
        seed: int = 1,
        cores: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
        notify: Callable[[str], None] = lambda message: None,
    ) -> None:
        if scheduler is not None and cores is not None:
            remedy = "Leave out one of them: a cluster uses all its workers."
            raise InputError(Problem("--cores", None, "has no meaning with --scheduler", remedy))
        self.folder = choose_study_folder(out, label, overwrite)
        self.seed = seed
        self.progress = progress or Progress()
        self._named, self._overwrite, self._notify = out is not None, overwrite, notify
        self._cores, self._scheduler = cores, scheduler
        self._ledgers: list[Ledger] = []
        self._failed = False

    def run(self, jobs: Sequence[Job], description: str = "Fitting") -> list[Outcome]:
        """An outcome for every job, in their order. They start in that order too: put long ones first."""
        fingerprints = {job.name: job.fingerprint(self.seed) for job in jobs}
        if len(fingerprints) < len(jobs):
            raise ValueError("Two jobs have the same name, and would have the same seed.")
        ledger = self._ledger(fingerprints)
        with ledger.held():
            texts = self._resume(ledger, fingerprints)
            outcomes = {
                job.name: read_outcome(job.name, job.seed(self.seed), texts[job.name])
                for job in jobs
                if job.name in texts
            }
            if rest := [job for job in jobs if job.name not in outcomes]:
                with (
                    self.progress.stage("jobs", description, len(jobs)),
                    closing(self._place(rest)) as finished,
                ):
                    self.progress.update(len(outcomes))
                    for job, text in finished:
                        outcome = outcomes[job.name] = read_outcome(job.name, job.seed(self.seed), text)
                        if outcome.error is None:
                            ledger.write(job.name, fingerprints[job.name], text)
                        else:
                            self._notify(f"FAILED: {job.name}: {outcome.error}")
                        self.progress.update(len(outcomes))
        self._ledgers.append(ledger)
        self._failed |= any(outcome.error for outcome in outcomes.values())
        if self._failed and ledger.folder.exists():
            again = "the same command" + ", with --overwrite," * self._named
            self._notify(f"The other fits stay in {ledger.folder.name}, so {again} repeats only what failed.")
        return [outcomes[job.name] for job in jobs]

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """A folder to write in, which becomes `self.folder` if the block finishes."""
        with self.progress.stage("report", "Writing the report"):
            with whole_folder(self.folder, self._overwrite) as draft:
                yield draft
            if not self._failed:
                for ledger in self._ledgers:
                    ledger.remove()

    def _ledger(self, fingerprints: dict[str, str]) -> Ledger:
        """A folder that we named has the time in its name, so its jobs are found by their inputs instead."""
        folder = self.folder.resolve()
        inputs = hashlib.sha256(" ".join(fingerprints.values()).encode()).hexdigest()
        return Ledger(folder.with_name(f"{folder.name if self._named else 'study-' + inputs[:12]}.partial"))

    def _resume(self, ledger: Ledger, fingerprints: dict[str, str]) -> dict[str, str]:
        found = {name: entry for name in fingerprints if (entry := ledger.read(name))}
        texts = {
            name: text for name, (fingerprint, text) in found.items() if fingerprint == fingerprints[name]
        }
        if changed := [name for name in found if name not in texts]:
            message = f"cannot be resumed: the inputs, options or release have changed since {changed[0]} was fitted"
            remedy = "Undo the change, or delete this folder to start again, or name another with --out."
            raise InputError(Problem(str(ledger.folder), None, message, remedy))
        if texts:
            self._notify(f"Resuming: {len(texts)} of {len(fingerprints)} are already done.")
        return texts

    def _place(self, jobs: list[Job]) -> Generator[tuple[Job, str]]:
        if self._scheduler is not None:
            return run_on_cluster(jobs, self.seed, self._scheduler, self._notify)
        return _run_locally(jobs, self.seed, self._cores or available_cores())


def _run_locally(jobs: Sequence[Job], seed: int, cores: int) -> Generator[tuple[Job, str]]:
    """Each job with the text of its outcome, as they finish."""
    died = failure(f"its process died {_ATTEMPTS} times; memory may be short")
    with closing(side_by_side(partial(_execute, seed), jobs, cores, _ATTEMPTS)) as finished:
        for number, text in finished:
            yield jobs[number], died if isinstance(text, Died) else text


def _execute(seed: int, job: Job, _: object) -> str:
    return execute(job, job.seed(seed), releases())
