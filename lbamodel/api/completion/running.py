"""Finding the studies that a chapter needs, and running those that are missing or stale."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from lbamodel.api.completion import shelf as on_disk
from lbamodel.api.completion.catalogue import needs_of
from lbamodel.api.completion.needs import Need, Needs
from lbamodel.api.completion.shelf import Shelf
from lbamodel.api.result import Result
from lbamodel.assessment.settings.studies import Study
from lbamodel.reporting.safe.bridging import BridgeRequest, run_bridge
from lbamodel.reporting.safe.folders import EARLIER, Folder, beside, open_folder
from lbamodel.reporting.safe.summary import StudyRow, StudyState
from lbamodel.reporting.safe.wanted import Failure, failure_of
from lbamodel.studies.bridge.plan import draws_identity
from lbamodel.studies.bridge.study import Bridge
from lbamodel.studies.running.jobs import Job
from lbamodel.studies.running.kept import KeptJobs, NotYetFitted, run_together
from lbamodel.studies.running.runner import Runner
from lbamodel.support.folders import as_saved, check_writable, whole_folder, write_summary
from lbamodel.support.problems import InputError, Message
from lbamodel.support.processes import available_cores
from lbamodel.support.progress import Progress
from lbamodel.support.threads import using_cores


@dataclass
class AreaFolders:
    """What an area's part of the chapter is made from. A stock that is fitted as one has a single area."""

    name: str | None
    main: Folder
    others: list[Folder]  # as `arrange` gives them
    request: BridgeRequest
    failures: list[Failure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    report: Literal["written", "failed"] | None = None  # the fit's own, in this run
    # By the name of each study that it needs. Their order is the chapter's, whichever of them finishes first.
    found: dict[str, tuple[Study, StudyState, Folder] | None] = field(default_factory=dict)

    @property
    def folders(self) -> list[Folder]:
        """The author's, and then ours."""
        ours = [folder for _, state, folder in filter(None, self.found.values()) if state != "given"]
        return [*self.others, *ours]

    @property
    def studies(self) -> list[StudyRow]:
        rows = [
            StudyRow(setting=study.value, state=state, folder=folder.shown)
            for study, state, folder in filter(None, self.found.values())
        ]
        rows += [
            StudyRow(setting=failure.study.value, state="failed", folder=None) for failure in self.failures
        ]
        return [row | {"area": self.name} for row in rows] if self.name else rows


@dataclass(frozen=True, eq=False)
class _Task:
    """A study that is to be made."""

    area: AreaFolders
    need: Need
    path: Path
    keeper: KeptJobs


def add_kept_studies(areas: Sequence[AreaFolders], shelf: Shelf) -> None:
    """Those that an earlier run left, as they are, where the author gives no other."""
    if not shelf.path.is_dir():
        return
    for area in areas:
        for need in needs_of(_needs(area, shelf, mode_only=True)):
            path = shelf.place(area.name, need.name)
            is_given = any(need.is_met_by(other) or _is_at(other, path) for other in area.others)
            if is_given or not (folder := _opened(area.main, path)):
                continue
            area.found[need.name] = need.study, "kept", folder
            if not _is_current(need, folder):
                text = f"{folder.shown} is out of date. Add --complete to run it again."
                area.warnings.append(Message("study-out-of-date", text))


def complete_studies(
    areas: Sequence[AreaFolders], shelf: Shelf, runner: Runner, mode_only: bool, cores: int | None
) -> bool:
    """Give each area its studies and its bridge, with every fit in one queue. False if anything failed."""
    progress, cores = runner.progress, cores or available_cores()
    with shelf.held():
        keepers = [_keeper(area, shelf, cores, runner) for area in areas]
        with progress.stage("planning", "Preparing the studies"), using_cores(cores):
            tasks = [
                task
                for area, keeper in zip(areas, keepers, strict=True)
                for task in _tasks(area, shelf, keeper, mode_only)
            ]
            for area, keeper in zip(areas, keepers, strict=True):
                area.request = replace(area.request, runner=keeper)
            waiting = _waiting_jobs(areas, keepers, tasks, cores, Progress())
        while waiting:
            run_together(runner, waiting, "Fitting for the studies")
            with progress.stage("studies", "Writing the studies", len(tasks)), using_cores(cores):
                waiting = _waiting_jobs(areas, keepers, tasks, cores, progress)
        shelf.forget_jobs_but([keeper.ledger.folder for keeper in keepers])
    return not any(area.failures or keeper.has_failures for area, keeper in zip(areas, keepers, strict=True))


def _needs(area: AreaFolders, shelf: Shelf, mode_only: bool) -> Needs:
    return Needs(area.main, [folder for folder in area.others if not shelf.holds(folder.path)], mode_only)


def _is_at(folder: Folder, path: Path) -> bool:
    return folder.path.resolve() == path.resolve()


def _keeper(area: AreaFolders, shelf: Shelf, cores: int, runner: Runner) -> KeptJobs:
    assert area.main.fit
    folder = shelf.jobs_of(draws_identity(area.main.fit.assessment))
    return KeptJobs(folder, f"{area.name}, " if area.name else "", cores, runner.progress)


def _opened(main: Folder, path: Path) -> Folder | None:
    """None if it holds no results of this stock and season."""
    with suppress(InputError):
        folder = beside(main, open_folder(path))
        return None if folder.role == EARLIER else folder
    return None


def _is_current(need: Need, folder: Folder) -> bool:
    """A sampled study also serves a quick run. One that the author put in its place goes by its origin alone."""
    if folder.is_stale:
        return False
    if (recipe := on_disk.read_recipe(folder.path)) is None:
        return need.is_met_by(folder)
    is_only_quick = recipe.pop("approximate", True) and not need.approximate
    return recipe == as_saved(need.recipe) and not is_only_quick


def _tasks(area: AreaFolders, shelf: Shelf, keeper: KeptJobs, mode_only: bool) -> list[_Task]:
    """The studies to make. The rest are found, and a stale one that the author gave makes way."""
    needs, tasks = _needs(area, shelf, mode_only), []
    replaced: list[Folder] = []
    for need in needs_of(needs):
        given, path = (
            [folder for folder in needs.given if need.is_met_by(folder)],
            shelf.place(area.name, need.name),
        )
        replaced += [folder for folder in given if folder.is_stale and folder not in replaced]
        sound = [folder for folder in given if not folder.is_stale]
        area.others = [folder for folder in area.others if folder in sound or not _is_at(folder, path)]
        if sound:
            area.found[need.name] = need.study, "given", sound[0]
        elif (kept := _opened(area.main, path)) and _is_current(need, kept) and on_disk.is_as_written(path):
            area.found[need.name] = need.study, "kept", kept
        else:
            need.check()
            check_writable(path)
            area.found[need.name] = None
            tasks.append(_Task(area, need, path, keeper))
    for folder in replaced:
        if folder in area.others:
            area.others.remove(folder)
            text = f"{folder.shown} is out of date, so the chapter leaves it out. It has not been changed."
            area.warnings.append(Message("given-study-out-of-date", text))
    area.warnings += needs.warnings
    area.failures += needs.failures
    return tasks


def _waiting_jobs(
    areas: Sequence[AreaFolders],
    keepers: Sequence[KeptJobs],
    tasks: list[_Task],
    cores: int,
    progress: Progress,
) -> list[tuple[KeptJobs, Job[Any]]]:
    """Finish each bridge and each of the `tasks` that waits for no fit, and return the jobs of the rest."""
    waiting: list[tuple[KeptJobs, Job[Any]]] = []
    for task in [task for task in tasks if task.need.is_fit]:
        _finish(task, cores)
        tasks.remove(task)
    # The bridges come before the other studies, since the author's own steps may be refused.
    for area, keeper in zip(areas, keepers, strict=True):
        try:
            _finish_bridge(area)
        except NotYetFitted as unfinished:
            waiting += [(keeper, job) for job in unfinished.jobs]
    for done, task in enumerate(list(tasks)):
        progress.update(done)
        try:
            _finish(task, cores)
            tasks.remove(task)
        except NotYetFitted as unfinished:
            waiting += [(task.keeper, job) for job in unfinished.jobs]
    return waiting


def _finish(task: _Task, cores: int) -> None:
    need = task.need
    try:
        task.area.found[need.name] = need.study, "run", _saved(task, need.make(task.keeper), cores)
    except NotYetFitted:
        raise
    except Exception as error:  # Whatever it is, the rest of the chapter is worth having.
        task.area.failures.append(failure_of(need.study, need.title, error))


def _finish_bridge(area: AreaFolders) -> None:
    request = area.request
    if request.found:
        return
    if not any(folder.role == EARLIER for folder in area.others):
        run_bridge(area.main, area.others, request)  # which refuses steps that have nothing to start from
        return
    assert area.main.fit
    named_steps = request.steps and not request.middle
    is_off = area.main.fit.assessment.settings.studies.is_off(Study.BRIDGE_STEPS)
    has_failed = any(failure.study == Study.BRIDGE_STEPS for failure in area.failures)
    by_default = not (request.every_step or named_steps or is_off or has_failed)
    wanted = replace(request, every_step=request.every_step or by_default)
    try:
        area.request = replace(request, found=_bridge(area, wanted))
    except InputError as error:
        if not by_default:
            raise
        area.failures.append(failure_of(Study.BRIDGE_STEPS, "the bridge step by step", error))
        _finish_bridge(area)


def _bridge(area: AreaFolders, request: BridgeRequest) -> Bridge | None:
    def bridged(**changes: Any) -> Bridge | None:
        return run_bridge(area.main, area.folders, replace(request, **changes))[0]

    if not request.mode_only or area.main.content["approximate"]:
        return bridged()
    # Sampled steps that an earlier run has made also serve a quick run.
    earlier = request.earlier
    if earlier and (earlier_steps := earlier.get("step_by_step")) and not earlier_steps["approximate"]:
        with suppress(NotYetFitted):
            return bridged(mode_only=False)
    try:
        return bridged()
    except NotYetFitted as of_steps:
        # The split into new data and new model is sampled, as the fit was. Its fit need not wait for the steps.
        try:
            bridged(every_step=False, steps=request.steps if request.middle else ())
        except NotYetFitted as of_split:
            raise NotYetFitted([*of_steps.jobs, *of_split.jobs]) from None
        raise


def _saved(task: _Task, result: Result[Any], cores: int) -> Folder:
    """Only our own unedited study of this stock and season is replaced."""
    path, main = task.path, task.area.main
    is_ours = on_disk.read_recipe(path) is not None and _opened(main, path) is not None
    if path.exists() and not (is_ours and on_disk.takes_results(path)):
        text = (
            f"{path.as_posix()} was edited or held other results, so it is now {on_disk.set_aside(path).as_posix()}, "
            "and the study was written afresh."
        )
        task.area.warnings.append(Message(on_disk.SET_ASIDE, text))
    with whole_folder(path, overwrite=True) as draft, using_cores(cores):
        result._write(draft)
        on_disk.write_recipe({**as_saved(task.need.recipe), "approximate": task.need.approximate}, draft)
        write_summary(result.summary, draft)
    return beside(main, open_folder(path))
