"""Worker processes that outlive a test, as starting one takes longer than most runs here."""

from ctfexp.experiments.running.engines import LocalEngine


class WarmEngine(LocalEngine):
    """A user's own code still gets fresh workers, with the test's folder and environment."""

    shared = LocalEngine(2)

    def __init__(self, workers):
        super().__init__(workers)
        self.lent = set()

    def submit(self, task):
        functions = [job.method.function for job in task.jobs if job.method]
        functions += [each.metric.function for job in task.jobs for each in job.measurements]
        if any(function.is_own for function in functions):
            return super().submit(task)
        self.lent.add(future := self.shared.submit(task))
        return future

    def collect(self, future):
        if future not in self.lent:
            return super().collect(future)
        self.lent.remove(future)
        return self.shared.collect(future)

    def close(self):
        super().close()
        if self.lent:
            self.shared.close()
