"""Worker processes that outlive a test, as starting one takes longer than most runs here."""

from ctfexp.experiments.running.engines import LocalEngine


class WarmEngine(LocalEngine):
    """A user's own code still gets fresh workers, with the test's folder and environment."""

    shared = LocalEngine(2)

    def __init__(self, workers):
        super().__init__(workers)
        self.lent = set()

    def submit(self, task):
        if task.runs_own_code:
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
