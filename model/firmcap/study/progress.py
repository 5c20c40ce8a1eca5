"""How far a run is, and what remains. Snakemake counts jobs, of which the longest takes a hundred times the least."""

import logging
import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping

_WORK = {"planner": 100, "agents": 90, "equilibrium": 90, "scores": 110, "neighbour": 100}
_WORK |= {"valuation": 25, "planner_start": 25}
"""Seconds in the default study. Only their ratios count, since the jobs that have finished set the scale."""
_OTHER = 8
_KNOWN_ENOUGH = 0.05
"""Of all the work. Before that, the time to go is not guessed."""


def stage_of(rule: str) -> str:
    """The stage that a rule belongs to: `scores_seed` is among the scores."""
    return rule if rule in _WORK else next((stage for stage in _WORK if rule.startswith(f"{stage}_")), "other")


class Progress(logging.Handler):
    """Listens to Snakemake's log, and prints a line whenever one of `rules`, by job, has finished."""

    def __init__(self, rules: Mapping[int, str], now: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._stages, self._now = {job: stage_of(rule) for job, rule in rules.items() if rule != "all"}, now
        self._began, self._started, self._took = now(), dict[int, float](), dict[int, float]()

    def emit(self, record: logging.LogRecord) -> None:
        event, job = getattr(record, "event", None), getattr(record, "job_id", -1)
        if event == "job_started":
            self._started |= dict.fromkeys(getattr(record, "jobs", ()), self._now())
        elif event == "job_finished" and job in self._stages:
            self._took[job] = self._now() - self._started.pop(job, self._began)
            print(self.line(), file=sys.stderr, flush=True)

    def line(self) -> str:
        work = {job: _WORK.get(stage, _OTHER) for job, stage in self._stages.items()}
        left, elapsed = [job for job in work if job not in self._took], self._now() - self._began
        done = sum(work[job] for job in self._took)
        share = done / sum(work.values())
        text = f"firmcap: {len(self._took)} of {len(work)} jobs, {share:.0%} of the work, in {_duration(elapsed)}"
        if not left:
            return f"{text}."
        if share >= _KNOWN_ENOUGH and elapsed > 0:
            running = {job: self._now() - start for job, start in self._started.items()}
            scale, at_once = sum(self._took.values()) / done, sum([*self._took.values(), *running.values()]) / elapsed
            to_go = [max(scale * work[job] - running.get(job, 0.0), 0.0) for job in left]
            text += f"; about {_duration(max(sum(to_go) / max(at_once, 1.0), *to_go))} to go"
        stages = Counter(self._stages[job] for job in left)
        return f"{text}. Left: {', '.join(f'{count} {stage}' for stage, count in stages.most_common())}."


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"
