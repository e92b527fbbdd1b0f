"""A fit's estimates in words, for the terminal and for the report."""

from collections.abc import Mapping
from typing import Any

from nudgepf_workbench.storage.summary import as_text

_FLAGS = {"on_bound": "on a bound", "undetermined": "not determined"}


def rows(result: Mapping[str, Any]) -> list[list[str]]:
    """The heading, then a row for each unknown. A column with nothing in it is left out."""
    estimates = result["estimates"]
    columns = {
        "unknown": list(estimates),
        "estimate": [_figure(each, "value", ".5g") for each in estimates.values()],
        "standard error": [_figure(each, "standard_error", ".3g") for each in estimates.values()],
        "95 % from": [_figure(each, "lower", ".5g") for each in estimates.values()],
        "to": [_figure(each, "upper", ".5g") for each in estimates.values()],
        "Monte Carlo": [_figure(each, "monte_carlo_error", ".2g") for each in estimates.values()],
        "R-hat": [_figure(each, "r_hat", ".3f") for each in estimates.values()],
        "ESS": [_figure(each, "ess", ".0f") for each in estimates.values()],
        "": [", ".join(_FLAGS[f] for f in _FLAGS if each.get(f)) for each in estimates.values()],
    }
    kept = ([heading, *cells] for heading, cells in columns.items() if any(cells))
    return [list(row) for row in zip(*kept, strict=True)]


def overview(result: Mapping[str, Any]) -> str:
    sentences = [f"{result['estimator']} made {result['runs']:,} runs of the filter."]
    score = "log evidence" if result["score"] == "log_evidence" else "forecast score (CRPS)"
    if result.get(result["score"]) is not None:
        sentences.append(f"The best {score} is {as_text(result[result['score']])}.")
    if result.get("noise") is not None:
        sentences.append(f"The {score} varies by {result['noise']:.2g} from run to run.")
    if result.get("acceptance") is not None:
        sentences.append(f"The chains accepted {100 * result['acceptance']:.0f} % of their moves.")
    if result["score"] != "log_evidence":
        sentences.append("A forecast score gives no standard errors or intervals.")
    return " ".join(sentences)


def _figure(estimate: Mapping[str, Any], key: str, form: str) -> str:
    """Rounded, with no exponent unless it is far from one."""
    if estimate.get(key) is None:
        return ""
    text = format(estimate[key], form)
    return f"{float(text):.0f}" if "e+0" in text else text
