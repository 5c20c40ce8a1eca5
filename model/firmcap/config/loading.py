"""Reading a study from its files, so that each fault is reported with the file that holds it."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from firmcap.config.base import Name, nearest, problems, read_yaml
from firmcap.config.design import laid_over
from firmcap.config.references import Problem, unknown_names
from firmcap.config.study import FORMAT_VERSION, STUDY_WIDE, StudyConfig
from firmcap.config.yaml_text import parse_yaml
from firmcap.errors import InputError
from firmcap.files import check_format

FILES = ("system", "technologies", "planner", "agents", "equilibrium", "adequacy", "valuation", "scenarios", "config")
"""The files of a config folder that every study reads, in this order. Any other is read only by `--configfile`."""

Layer = tuple[str, Mapping[str, Any]]
"""Where some values come from, and the values."""


def load_study(
    folder: str | Path = "config", configfiles: Sequence[str | Path] = (), settings: Sequence[str] = ()
) -> StudyConfig:
    """The study in a config folder, overridden by `configfiles` and then by `settings` (`key=value`, in YAML).

    Mappings merge by key, and lists are replaced. Every scenario is checked, whether it is run or not.
    """
    paths = [Path(folder) / f"{name}.yaml" for name in FILES]
    if not paths[-1].is_file():
        raise InputError(f"{paths[-1]}: no such file; `firmcap init DIR` writes a study to start from")
    paths = [path for path in paths if path.is_file()] + [Path(path) for path in configfiles]
    layers: list[Layer] = [(_short(path), read_yaml(path)) for path in paths]
    return study_of(layers + [("--config", _setting(text)) for text in settings])


def study_of(layers: Sequence[Layer]) -> StudyConfig:
    """The study that these values make, each layer laid over those before it."""
    values: dict[str, Any] = {}
    for name, layer in layers:
        check_format(name, layer.get("format_version", FORMAT_VERSION), FORMAT_VERSION)
        values = laid_over(values, layer)
    try:
        study = StudyConfig.model_validate(values)
    except ValidationError as error:
        found = _problems(error, values)
    else:
        found = list(unknown_names(study)) or list(_selection_problems(study)) or list(_scenario_problems(study))
        found = found or list(_seed_problems(study))
        if not found:
            return study
    raise InputError("\n".join(dict.fromkeys(f"{_origin(where, layers)}: {text}" for where, text in found)))


def _problems(error: ValidationError, values: dict[str, Any]) -> list[Problem]:
    """A misspelt technology looks like a new one that lacks most of its values, so those faults become one."""
    found: list[Problem] = []
    lacking: dict[tuple[Any, ...], list[str]] = {}
    for where, text in problems(StudyConfig, error):
        if len(where) == 4 and where[0] == "technologies" and text.endswith(": is required"):
            lacking.setdefault(where[:3], []).append(where[3])
        else:
            found.append((where, text))
    for (section, group, name), keys in lacking.items():
        hint = nearest(name, [other for other in values[section][group] if (section, group, other) not in lacking])
        text = f"{section}.{group}.{name}: lacks {', '.join(keys)}; if it is not meant to be a new technology, {hint}"
        found.append(((section, group, name), text))
    return found


def _short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _setting(text: str) -> dict[str, Any]:
    key, _, value = text.partition("=")
    return {key: parse_yaml(value, f"--config: {key}")}


def _origin(where: tuple[Any, ...], layers: Sequence[Layer]) -> str:
    """The last of the layers that hold most of the path `where`."""

    def depth(values: Any) -> int:
        for level, key in enumerate(where):
            if not isinstance(values, Mapping) or key not in values:
                return level
            values = values[key]
        return len(where)

    if not any(depth(values) for _, values in layers):
        return next((name for name, _ in layers if name.endswith("config.yaml")), layers[-1][0])
    return max(reversed(layers), key=lambda layer: depth(layer[1]))[0]


def _selection_problems(study: StudyConfig) -> Iterator[Problem]:
    """Faults in the names of scenarios and sweeps, and in what refers to them."""
    taken = {name.lower(): name for name in reversed(study.scenarios)}
    for name in study.scenarios:
        if taken[name.lower()] != name:
            yield ("scenarios", name), f"scenarios.{name}: differs from '{taken[name.lower()]}' only in case"
    for name, sweep in study.sweeps.items():
        if sweep.scenario and sweep.scenario not in study.scenarios:
            hint = nearest(sweep.scenario, study.scenarios)
            yield ("sweeps", name, "scenario"), f"sweeps.{name}.scenario: unknown scenario '{sweep.scenario}'; {hint}"
        for point in [name, *dict(sweep.points(name))]:
            if point.lower() in taken:
                yield ("sweeps", name), f"sweeps.{name}: the name '{point}' is already that of a scenario"
            elif not _is_name(point):
                yield ("sweeps", name), f"sweeps.{name}: '{point}' is not usable as the name of a scenario's folder"
            taken[point.lower()] = point
    names = [*study.scenarios, *study.sweeps]
    for name in study.only or ():
        if name not in names:
            yield ("only",), f"only: unknown scenario or sweep '{name}'; {nearest(name, names)}"
    chosen = [name for name in study.only or names if name in names]
    run = [p for name in chosen for p in (dict(study.sweeps[name].points(name)) if name in study.sweeps else [name])]
    if study.baseline and study.baseline not in run:
        yield (
            ("baseline",),
            f"baseline: '{study.baseline}' is not a scenario that is run; {nearest(study.baseline, run)}",
        )


def _seed_problems(study: StudyConfig) -> Iterator[Problem]:
    """Effects are paired by seed, and a seed that ran twice would count twice."""
    if not study.agents_seeds:
        return
    first = study.agents_seeds[0]
    if others := [name for name, run in study.agents_runs.items() if run.agents.seed != first]:
        yield ("seeds",), f"seeds: needs one agents.seed in all scenarios, but that of '{others[0]}' is not {first}"
    elif first in study.seeds:
        yield ("seeds",), f"seeds: {first} is agents.seed, which runs anyway; list only the further seeds"


def _is_name(text: str) -> bool:
    try:
        TypeAdapter(Name).validate_python(text)
    except ValidationError:
        return False
    return True


def _scenario_problems(study: StudyConfig) -> Iterator[Problem]:
    for group, names in (("scenarios", study.scenarios), ("sweeps", study.sweeps)):
        for name in names:
            joint = "." if group == "scenarios" else ": "
            for overrides in study.overrides(name).values():
                for where, text in _override_problems(study, overrides):
                    yield (group, name, *where), f"{group}.{name}{joint}{text}"


def _override_problems(study: StudyConfig, overrides: dict[str, Any]) -> list[Problem]:
    if fixed := [key for key in overrides if key in STUDY_WIDE]:
        return [((key,), f"{key}: is the same for the whole study, so a scenario cannot set it") for key in fixed]
    try:
        return list(unknown_names(study.overridden(overrides)))
    except ValidationError as error:
        return _problems(error, laid_over(study.as_written(), overrides))
