# The study, and the helpers that all rules use.

import os
import re
import sys
from functools import cache
from pathlib import Path

from snakemake.logging import logger as snakemake_log

from firmcap.config.loading import load_study
from firmcap.config.study import MODELS
from firmcap.inputs.folders import fingerprint
from firmcap.report.catalogue import paper_figures
from firmcap.study import recovery
from firmcap.study import workflow as support
from firmcap.study.progress import Progress

ROOT = Path(workflow.basedir)

with support.refusing():
    STUDY = load_study("config", workflow.overwrite_configfiles, workflow.config_settings.config_args or ())
    sys.executable = support.shell_safe(sys.executable)
    STRATEGY_CODE = {name: run.agents.strategies.fingerprint() for name, run in STUDY.agents_runs.items()}

CLAIM = recovery.claim_folder() if workflow.is_main_process else None
RESOURCES = Path("resources") if Path("resources").is_dir() else ROOT / "resources"
RESULTS = f"results/{STUDY.name}"
LOGS = f"{RESULTS}/logs"
BENCHMARKS = f"{RESULTS}/benchmarks"
VARIANTS = {STUDY.variant(scenario): run for scenario, run in STUDY.runs.items()} | {"base": STUDY}
FIGURES = paper_figures(STUDY)
SOLVES = [(model, scenario) for scenario, run in STUDY.runs.items() for model in run.models]
SEED_OUTCOME = f"{RESULTS}/seeds/{{seed}}/agents/{{scenario}}/outcome.nc"

# `--cores 8` on a smaller machine would start eight jobs. A cluster has more cores than the machine that submits.
if not workflow.non_local_exec and "real_cores" not in workflow.global_resources:
    workflow.register_resource("real_cores", support.real_cores())

# Jobs make and drop large arrays all the time. With these, glibc reuses their memory and asks the system for less.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))


def one_of(names):
    return "|".join(re.escape(name) for name in names)


wildcard_constraints:
    scenario=one_of(STUDY.runs),
    variant=one_of(VARIANTS),
    model=one_of(MODELS),
    seed=r"\d+",


@cache
def seeded(scenario, seed):
    return STUDY.runs[scenario].with_seed(seed)


def config_of(wildcards):
    """The config of the job's scenario, with its seed, or of its network variant, or else the study's own."""
    if "seed" in wildcards.keys():
        return seeded(wildcards.scenario, int(wildcards.seed))
    if "scenario" in wildcards.keys():
        return STUDY.runs[wildcards.scenario]
    return VARIANTS[wildcards.get("variant", "base")]


def sections(*keys):
    """For `params.config`: these parts of the job's config, so that an edit to any other does not rerun it."""
    return lambda wildcards: config_of(wildcards).sections(*keys)


def derives_terms(run):
    """Whether a regulator computes firm capacity. Only then do the models use the adequacy model and its settings."""
    return any(run.design.rules(zone).derives_terms for zone in STUDY.zones)


def uses_states(run, model):
    return derives_terms(run) or model == "equilibrium" or run.invests_in_states(model)


def model_sections(model):
    """`sections` for a model."""

    def read(wildcards):
        run = config_of(wildcards)
        own = run.sections("years", "discount_rate", "design", model)
        if model == "equilibrium":
            own |= run.sections("planner")
        if model == "planner":
            own["elastic_demand"] = list(STUDY.elastic_demand(wildcards.scenario))
        return own | adequacy_sections(run) if uses_states(run, model) else own

    return read


@cache
def source_hash(*paths, without=None):
    return support.source_hash(*(support.located(path, ROOT) for path in paths), without=without)


def source(*paths, without=None):
    """For `params.source`: a fingerprint of a script, of all that it imports, and of any other files named.

    `without` is a model that the script imports, but runs only on an input that this model's code has made.
    """
    return lambda wildcards: source_hash(*paths, without=without)


def model_source(model):
    """`source` for a model."""
    return lambda w: source_hash(
        f"scripts/{model}.py", without=None if uses_states(config_of(w), model) else "adequacy"
    )


def network_of(wildcards):
    """For `input`: the coupled network of the job's scenario."""
    return f"{RESULTS}/networks/{STUDY.variant(wildcards.scenario)}/coupled.nc"


def start_of(model):
    """For `input`: the answer from which the model starts its solve of the job's scenario."""

    def read(wildcards):
        scenario = wildcards.scenario
        name = "neighbour" if STUDY.has_neighbour(scenario, model) else "shortlist"
        return f"{RESULTS}/networks/{STUDY.variant(scenario)}/{name}.json"

    return read


def derived_terms(wildcards):
    """For `input`: the planner's outcome, if it holds terms that a regulator derived for the job's scenario."""
    run = config_of(wildcards)
    return (
        [f"{RESULTS}/planner/{wildcards.scenario}/outcome.nc"] if derives_terms(run) and "planner" in run.models else []
    )


def weather_files(run):
    return [file for zone in STUDY.zones for file in run.world.weather.files(zone)]


def data_of_runs(wildcards):
    """The config behind each different set of inputs, by the first scenario that has it."""
    found = {}
    for name, run in STUDY.runs.items():
        data = run.sections("zones", "years", "system", "technologies") | {"weather": run.world.weather.model_dump()}
        found.setdefault(repr(data), (name, data))
    return dict(found.values())


def adequacy_sections(run):
    """The settings of the Monte Carlo, with the states and a fingerprint of the weather years' files."""
    states = {"states": run.world.model_dump(), "weather_files": fingerprint(weather_files(run))}
    return run.sections("adequacy") | states


def sampling_config(wildcards):
    run = config_of(wildcards)
    return run.sections("years", "design") | adequacy_sections(run)


def scoring_config(wildcards):
    return sampling_config(wildcards) | config_of(wildcards).sections("planner", "technologies")


def batch_files(wildcards):
    """Nothing if the fleets are sampled in the job that scores them."""
    run, is_seed = config_of(wildcards), "seed" in wildcards.keys()
    count = len(run.adequacy.batches(run.world.weather_count))
    results, models = (f"{RESULTS}/seeds/{wildcards.seed}", ["agents"]) if is_seed else (RESULTS, run.models)
    folders = [f"{results}/adequacy/{model}/{wildcards.scenario}" for model in models]
    return [f"{folder}/batch-{k}.json" for folder in folders for k in range(count)] if count > 1 else []


def sampling_memory(wildcards):
    return 1200 + len(STUDY.zones) * config_of(wildcards).world.weather_count


def scoring_memory(wildcards):
    return 1300 + sampling_memory(wildcards)


def scenarios_by_models():
    found = {}
    for name, run in STUDY.runs.items():
        found.setdefault(tuple(run.models), []).append(name)
    return found


def figure_groups():
    """The recipes of each module, by figure. Those that need no results stand apart, so that they wait for none."""
    found = {}
    for figure, recipe in FIGURES.items():
        found.setdefault(recipe.module + ("" if recipe.files else "_alone"), {})[figure] = recipe
    return found


def seed_files():
    """For `input`: what seeds.csv is made from, as `outcomes_1`, `adequacy_1` and `yardstick_1` for the seed 1."""
    files = {"outcomes": "agents/{}/outcome.nc", "adequacy": "adequacy/agents/{}.csv", "yardstick": "yardstick/{}.nc"}
    return {
        f"{kind}_{seed}": [f"{RESULTS}/seeds/{seed}/{file.format(scenario)}" for scenario in STUDY.agents_runs]
        for kind, file in files.items()
        for seed in STUDY.agents_seeds[1:]
    }


def study_targets():
    figures = [f"figures/{name}.pdf" for name in FIGURES if name.partition("_")[0] in STUDY.figures]
    cases = ["pot_and_options/cases.csv"] if "pot" in STUDY.figures else []
    return [f"{RESULTS}/{name}" for name in ("summary.csv", "config.yaml", "report.html", *figures, *cases)]


onstart:
    simulated = [config_of(job.wildcards) for job in workflow.dag.needrun_jobs() if job.name.startswith("agents")]
    support.check_strategies(simulated, ROOT / "scripts/check_strategies.py")
    reused = [job for job in workflow.dag.jobs if not workflow.dag.needrun(job)]
    unrecorded = [job.output[0] for job in reused if job.output and not workflow.persistence.has_metadata(job)]
    with support.refusing():
        recovery.retire_saved_config(Path(RESULTS, "config.yaml"), support.record(STUDY), unrecorded)
    if not workflow.output_settings.quiet:
        snakemake_log.addHandler(
            Progress({workflow.dag.jobid(job): job.name for job in workflow.dag.needrun_jobs()})
        )
