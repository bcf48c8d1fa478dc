"""Who does a run's work, who is told of its progress, and where its stages are kept."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from compliant.cluster import spread
from compliant.runtime import Item, Progress, Result, in_threads, silent
from compliant.stages import Stages


@dataclass(frozen=True)
class Workers:
    threads: int = 1
    progress: Progress = silent
    stages: Stages = field(default_factory=Stages)

    def stream(
        self, task: str, work: Callable[[Item], Result], items: Sequence[Item], *, remote: bool = False
    ) -> Iterator[Result]:
        """The results of `work` in the order of the items. `remote` work goes to a connected cluster."""
        self.progress(task, 0, len(items))
        results = spread(work, self.threads)(items) if remote else in_threads(work, items, self.threads)
        for done, result in enumerate(results, start=1):
            self.progress(task, done, len(items))
            yield result

    def each(
        self, task: str, work: Callable[[Item], Result], items: Sequence[Item], *, remote: bool = False
    ) -> list[Result]:
        """The results of `work` as a list, in the order of the items.

        `remote` work goes to a connected cluster.
        """
        return list(self.stream(task, work, items, remote=remote))
