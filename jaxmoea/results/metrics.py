"""The metrics by name."""

from collections.abc import Callable
from typing import Any

from jaxmoea.core.checks import look_up

TITLES = {
    "igd": "IGD",
    "igd_plus": "IGD+",
    "gd": "GD",
    "epsilon": "Epsilon",
    "spacing": "Spacing",
    "hv": "Hypervolume",
}
DISTANCES = ("igd", "igd_plus", "gd", "epsilon")  # these need a reference front


def metric_name(name: Any) -> str:
    """The key of TITLES that `name` spells."""
    # look_up drops punctuation, and would take "igd+" for "igd".
    spelt = name.replace("+", "_plus") if isinstance(name, str) else name
    found = look_up("metric", spelt, [*TITLES, "hypervolume"])
    return "hv" if found == "hypervolume" else found


def indicator(name: str) -> Callable:
    """The function behind a key of TITLES."""
    from jaxmoea import indicators

    return getattr(indicators, "hypervolume" if name == "hv" else name)
