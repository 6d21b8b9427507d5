"""Plots of fronts: scatter plots in two and three objectives, and parallel coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import Float
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from jaxmoea.core.checks import InputError, look_up
from jaxmoea.report.style import GREY, Figure, colour, legend, notice, panels, plain

Points = Float[np.ndarray, "rows n_obj"]


def fronts(
    shown: Mapping[str, Points | str],
    names: Sequence[str],
    maximize: Sequence[bool],
    reference: Points | None = None,
    chosen: Float[np.ndarray, " n_obj"] | None = None,
    kind: str = "auto",
    title: str = "",
) -> Figure:
    """A panel for each front (or text saying why there is none), all on the same scales."""
    n_obj, kind = len(names), look_up("kind", kind, ["auto", "scatter", "parallel"])
    if kind == "scatter" and n_obj not in (2, 3):
        raise InputError(f"kind='scatter' needs 2 or 3 objectives, not {n_obj}. Use 'parallel'.")
    scatter = kind != "parallel" and n_obj in (2, 3)
    size = (3.6, 3.5 if n_obj == 3 else 3.0) if scatter else (min(max(4, 0.62 * n_obj), 16), 3.0)
    figure, axes = panels(list(shown), size, solid=scatter and n_obj == 3)
    if title:
        figure.suptitle(plain(title, int(10 * figure.get_figwidth())), fontsize=11)

    labels = [name + " (max)" * up for name, up in zip(names, maximize, strict=True)]
    behind = np.empty((0, n_obj)) if reference is None else reference
    picked = np.empty((0, n_obj)) if chosen is None else chosen[None]
    every = np.vstack([behind, picked, *(f for f in shown.values() if not isinstance(f, str))])
    for i, (ax, f) in enumerate(zip(axes, shown.values(), strict=True)):
        if isinstance(f, str) or not len(f):
            notice(ax, f if isinstance(f, str) else "no feasible solution")
        else:
            draw = _scatter if scatter else _parallel
            draw(ax, f, behind, picked, _limits(every), labels, colour(i))

    dots: dict[str, Any] = {"linestyle": "", "marker": "o"} if scatter else {}
    keys = {}
    if len(behind):
        keys["reference front"] = Line2D([], [], color=GREY, **dots)
    if len(picked):
        keys["chosen"] = Line2D(
            [], [], color=colour(1), marker="D", linestyle="" if scatter else "-"
        )
    if keys:
        legend(figure, keys)
    return figure


def _scatter(
    ax: Any, f: Points, behind: Points, picked: Points, limits: Points, labels: list[str], ink: str
) -> None:
    solid = f.shape[1] == 3
    flat = {"depthshade": False} if solid else {}
    ax.scatter(*_thin(behind, 4000).T, s=4, color=GREY, linewidths=0, rasterized=True, **flat)
    ax.scatter(*f.T, s=16, color=ink, edgecolors="white", linewidths=0.3, zorder=2, **flat)
    ax.scatter(*picked.T, s=60, marker="D", color=colour(1), edgecolors="black", zorder=3, **flat)
    for axis, label, (low, high) in zip("xyz", labels, limits.T, strict=False):
        margin = (high - low) / 25
        getattr(ax, f"set_{axis}lim")(low - margin, high + margin)
        getattr(ax, f"set_{axis}label")(plain(label, 28), fontsize=9)
        ax.locator_params(axis=axis, nbins=4 if solid else 6)
    if solid:
        ax.computed_zorder = False
        ax.view_init(elev=25, azim=45)
        ax.set_box_aspect(None, zoom=0.85)  # or the layout cuts off the labels
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.set_pane_color("white")


def _parallel(
    ax: Any, f: Points, behind: Points, picked: Points, limits: Points, labels: list[str], ink: str
) -> None:
    (low, high), places = limits, np.arange(f.shape[1])

    def lines(rows: Points, **style: Any) -> None:
        heights = (rows - low) / (high - low)
        if len(places) == 1:
            ax.scatter(0 * heights, heights, color=style["color"], zorder=3)
        paths = [np.column_stack([places, row]) for row in heights]
        ax.add_collection(LineCollection(paths, **style))

    lines(_thin(behind, 1500), color=GREY, linewidth=0.6, alpha=0.4, rasterized=True)
    lines(f, color=ink, linewidth=0.8, alpha=float(np.clip(6 / np.sqrt(len(f)), 0.15, 1)))
    lines(picked, color=colour(1), linewidth=2.5)
    ax.vlines(places, 0, 1, color="0.2", linewidth=0.7)
    turn = 90 if len(places) > 25 else 0
    for place, ends in zip(places, limits.T, strict=True):
        bottom, top = _told_apart(*ends)
        ax.text(place, -0.02, bottom, ha="center", va="top", fontsize=7, rotation=turn)
        ax.text(place, 1.02, top, ha="center", va="bottom", fontsize=7, rotation=turn)
    slant = {"rotation": 30, "ha": "right"} if max(map(len, labels)) > 8 else {}
    ax.set_xticks(places, [plain(label, 24) for label in labels], fontsize=9, **slant)
    pad = 0.2 if turn else 0.08
    ax.set(xlim=(-0.3, len(places) - 0.7), ylim=(-pad, 1 + pad), yticks=[])
    ax.set_ylabel("objective value", fontsize=9)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _limits(f: Points) -> Float[np.ndarray, "2 n_obj"]:
    """The least and greatest of each objective, moved apart where it is constant."""
    low, high = f.min(axis=0).astype(float), f.max(axis=0).astype(float)
    gap = np.where(high > low, 0, np.where(low == 0, 1, abs(low) / 10))
    return np.array([low - gap, high + gap])


def _told_apart(low: float, high: float) -> tuple[str, str]:
    """Both ends of an axis, with enough digits to show the range between them."""
    digits = 3 + max(0, int(np.log10(max(abs(low), abs(high)) / (high - low))))
    ends = [0 if abs(end) < (high - low) / 2000 else end for end in (low, high)]
    return f"{ends[0]:.{digits}g}", f"{ends[1]:.{digits}g}"


def _thin(f: Points, count: int) -> Points:
    """At most `count` rows. At random, since every k-th row of a lattice makes stripes."""
    return f if len(f) <= count else np.random.default_rng(0).permutation(f)[:count]
