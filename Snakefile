# firmcap: networks -> planner, agents and equilibrium -> scores and valuation -> summary, figures and report.

from snakemake.settings.types import DeploymentMethod

from firmcap.study.pins import pinned_versions


include: "rules/common.smk"


# Results are recorded with, and rerun for, the versions that the jobs use.
if DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method:
    support.versions().update(pinned_versions(ROOT / "envs/environment.yaml", list(support.versions())))


rule all:
    default_target: True
    input:
        study_targets(),


include: "rules/network.smk"
include: "rules/planner.smk"
include: "rules/agents.smk"
include: "rules/equilibrium.smk"
include: "rules/scores.smk"
include: "rules/adequacy.smk"
include: "rules/valuation.smk"
include: "rules/report.smk"
include: "rules/seeds.smk"
include: "rules/figures.smk"
