"""Which method or metric killed a worker, found by trying ever smaller parts of its task."""

from dataclasses import replace

from ctfexp.experiments.running.task import Result, Task

_CRASHED = "the worker process crashed or was killed"


class CrashSearch:
    """Each call returns the parts that are to be tried next."""

    def __init__(self) -> None:
        # A job that crashed is tried without its scores, to tell the method from a metric.
        self._suspects: dict[int, Task] = {}

    def after_success(self, task: Task) -> list[Task]:
        suspect = self._suspects.pop(id(task), None)
        if suspect is None:
            return []
        (job,) = suspect.jobs
        return [replace(task, jobs=(replace(job, measurements=(m,)),)) for m in job.measurements]

    def after_crash(self, task: Task, result: Result) -> list[Task]:
        """What cannot be split further is the culprit, and is marked as failed in `result`."""
        suspect = self._suspects.pop(id(task), task)
        if len(task.jobs) > 1:
            return [replace(task, jobs=(job,)) for job in task.jobs]
        if task.jobs and len(task.jobs[0].measurements) > 1:
            unscored = replace(task, jobs=(replace(task.jobs[0], measurements=()),))
            self._suspects[id(unscored)] = task
            return [unscored]
        if not any(job.method for job in task.jobs):
            result.error = _CRASHED
        reason = f"{_CRASHED}, or passed the time limit" if task.time_limit_s else _CRASHED
        for job in suspect.jobs:
            result.fail(job, reason)
        return []
