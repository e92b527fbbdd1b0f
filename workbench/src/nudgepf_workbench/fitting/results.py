"""What a fit found, as `fit.json` holds it."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from nudgepf.contracts.estimator import Findings
from nudgepf.errors import NudgepfError
from nudgepf_workbench.fitting.plan import Plan
from nudgepf_workbench.fitting.stored import FIT_FORMAT
from nudgepf_workbench.fitting.trials import Outcome, Trial


def result_of(
    plan: Plan, findings: Findings, made: Mapping[Trial, Outcome], seconds: float
) -> dict[str, Any]:
    names, values = plan.unknowns.names, [estimate.value for estimate in findings.estimates]
    if len(values) != len(names) or not np.isfinite(values).all():
        raise NudgepfError(f"The estimator '{plan.section.estimator}' left an unknown out.")
    estimates = {}
    for name, estimate in zip(names, findings.estimates, strict=True):
        fields = asdict(estimate)
        estimates[name] = {**fields, **fields.pop("details")}
        estimates[name].pop("details", None)
    details = dict(findings.details)
    if not plan.by_evidence and "maximum" in details:
        best = details[plan.score] = plan.score_of(details.pop("maximum"))
        if "noise" in details:
            details["noise"] = best * (plan.score_of(-details["noise"]) - 1)
    elif "maximum" in details:
        details[plan.score] = details.pop("maximum")
    problems = list(findings.warnings)
    failed = sum(bool(outcome.failure) for outcome in made.values())
    if failed:
        counts = f"{failed} of {len(made)} trials failed, and count as impossible."
        problems.append(("failed-trials", f"{counts} {first_failure(plan, made)}"))
    result = {
        "format_version": FIT_FORMAT,
        "estimator": plan.section.estimator,
        "score": plan.score,
        "estimates": estimates,
        **details,
        "runs": len(made),
        "failed_trials": failed,
        "seconds": seconds,
        "warnings": [{"kind": kind, "message": message} for kind, message in problems],
        "unknowns": {
            one.name: one.range.model_dump(exclude_none=True) for one in plan.unknowns.each
        },
        "profiles": {
            name: {"value": places, plan.score: [plan.score_of(height) for height in heights]}
            for name, (places, heights) in zip(names, findings.profiles, strict=False)
        },
        "settings": {**plan.settings, "fit": plan.section.parameters.model_dump(mode="json")},
        "plugins": plan.versions,
    }
    return {key: _for_json(value) for key, value in result.items()}


def first_failure(plan: Plan, made: Mapping[Trial, Outcome]) -> str:
    for trial, outcome in made.items():
        if outcome.failure:
            pairs = zip(plan.unknowns.names, trial.values, strict=True)
            where = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
            return f"The first was at {where}: {outcome.failure}"
    return ""


def _for_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _for_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
