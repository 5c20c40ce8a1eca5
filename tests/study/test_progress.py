import logging

import pytest

from firmcap.study.progress import Progress, stage_of


@pytest.mark.parametrize(
    ("rule", "stage"),
    [
        ("planner_start",) * 2,
        ("neighbour",) * 2,
        ("agents_seed", "agents"),
        ("scores_of_planner", "scores"),
        ("figures_pot", "other"),
    ],
)
def test_a_rule_belongs_to_its_stage(rule, stage):
    assert stage_of(rule) == stage


def test_the_time_to_go_follows_from_the_jobs_that_have_finished(capsys):
    """Six like jobs of five minutes, two at a time."""
    clock = [0.0]
    progress = Progress(dict(enumerate(["all", *["agents"] * 6])), lambda: clock[0])
    for pair in ((1, 2), (3, 4), (5, 6)):
        progress.emit(logging.makeLogRecord({"event": "job_started", "jobs": pair}))
        clock[0] += 300
        for job in pair:
            progress.emit(logging.makeLogRecord({"event": "job_finished", "job_id": job}))
    lines = capsys.readouterr().err.splitlines()
    assert lines[1] == "firmcap: 2 of 6 jobs, 33% of the work, in 5 min; about 10 min to go. Left: 4 agents."
    assert lines[-1] == "firmcap: 6 of 6 jobs, 100% of the work, in 15 min."
