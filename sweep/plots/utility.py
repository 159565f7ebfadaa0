"""The preference that a sweep's agents have, with the thresholds below which they are unhappy."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from model import kinds
from model.decimals import DECIMALS
from model.rules import Kind, Rules
from model.schedule import at_step
from sweep.analysis import preference
from sweep.analysis.labels import plain
from sweep.analysis.preference import Curve, Preference
from sweep.analysis.selection.origin import is_joined, setting, spec_of
from sweep.analysis.selection.validity import loaded
from sweep.errors import InputError
from sweep.plots import legends, points, style
from sweep.spec.spec import Spec

_MOST_CURVES = 12
_THRESHOLD_GAP = 0.045  # the share of a panel's height that the label of a threshold takes
_MOST_MARKS = 30  # views along a curve, beyond which it is drawn as a line alone
_ANY_PLACES = 1000  # of a view whose size does not matter
_OF_THE_VIEW = ("topology", "fitness", "count_self", "radius", "L")
_LABELS = {
    "like": "like: the share of its own group that an agent sees",
    "density": "density: (own + others) / places",
    "own": "own: the agents of its own group that it sees",
    "others": "others: the agents of other groups that it sees",
}


class _Case(NamedTuple):
    """One curve of each panel."""

    labels: xr.Dataset  # has what tells it from the others as coordinates
    places: int
    preference: Preference


def utility_figure(results: xr.Dataset) -> Figure:
    spec = spec_of(results)
    if is_joined(results):
        raise InputError("joined results tell the rule of their first part alone; draw each part")
    wishes = [rules for _, rules in _wishes(spec.rules_at(0))]
    has_counts = any(map(preference.needs_counts, wishes))
    terms = list(map(preference.formula_of, wishes))
    used = *(name for term in terms for name in term.names), *(_OF_THE_VIEW if has_counts else ())
    used = *used, *_names_in(spec, "schedule")
    combinations = _combinations(results, [name for name in spec.sweepable if name in used])
    shown = [
        combinations[k]
        for k in points.spread(len(combinations), max(1, _MOST_CURVES // len(set(terms))))
    ]
    cases = [case for settings in shown for case in _cases(results, settings)]
    panels = _curves_by_measure([case.preference for case in cases])

    figure, axes = style.panels(len(panels), 4.6, 3.2, sharey=True)
    looks = legends.of_groups(figure, [case.labels for case in cases], with_markers=False)
    thresholds = _thresholds(results)
    for ax, (measure, curves) in zip(axes, panels.items(), strict=True):
        for curve, look in zip(curves, looks, strict=True):
            marks: Any = {"marker": "o"} if len(curve.x) <= _MOST_MARKS else {}
            ax.plot(curve.x, curve.utility, **look | marks)
        ax.set_xlabel(_LABELS[measure])
        if held := _either([curve.held for curve in curves]):
            ax.set_title(f"held fixed: {held}")
    drawn = _draw_thresholds(axes, thresholds)
    axes[0].set_ylabel("utility")
    points.name_utility(figure, results)

    shares_others = len(spec.groups) > 2 and any(term.groups for term in terms)
    notes = [
        _about_view(cases, list(panels)) if has_counts else "",
        "the other groups are equally many" if shares_others else "",
        "as at step 0 of the schedule" if spec.schedule else "",
        "gaps: the formula has no finite value" if _has_gaps(panels) else "",
        "below a dotted line an agent is unhappy" if thresholds else "nobody is unhappy",
        _about_omissions("curves", len(shown), len(combinations)),
        _about_omissions("thresholds", drawn, len(thresholds)),
    ]
    if "mean_utility" not in spec.observables:
        style.add_heading(figure, "utility = like, as in the paper")
    style.add_footnote(figure, "; ".join(filter(None, notes)))
    return figure


def _combinations(results: xr.Dataset, names: Sequence[str]) -> list[dict[str, Any]]:
    """List the distinct values that some settings have together at the points with runs."""
    [completed] = loaded(results.variables["completed"] == 1)
    has_runs = completed.any([dim for dim in completed.dims if dim == "replica"])
    if not has_runs.any():
        raise InputError("there is no completed run to draw")
    columns = {
        name: setting(results, name).variable.set_dims(has_runs.sizes).values[has_runs.values]
        for name in names
    }
    if not columns:
        return [{}]
    rows = pd.DataFrame(columns).drop_duplicates().sort_values(list(names))
    return [dict(zip(names, row, strict=True)) for row in rows.itertuples(index=False)]


def _cases(results: xr.Dataset, settings: dict[str, Any]) -> list[_Case]:
    """Return the preference at some settings, for each kind if they may differ."""
    spec = spec_of(results)
    graphs = [g for g in spec.graphs.values() if g.label == settings.get("topology", g.label)]
    (first_rho, *_) = _combinations(results, ["rho"])  # at which a cut holds the density
    rules = at_step(spec.at(first_rho | settings | {"topology": graphs[0]}).rules_at(0), 0)
    wishes = _wishes(rules)
    has_counts = any(preference.needs_counts(own) for _, own in wishes)
    places = preference.typical_places(graphs[0], rules) if has_counts else _ANY_PLACES
    labels = xr.Dataset(
        coords={name: settings[name] for name in settings if name in results.coords}
    )
    terms = {preference.formula_of(own) for _, own in wishes}
    if len(terms) == 1 and not terms.pop().groups:
        return [_Case(labels, places, Preference(wishes[0][1], places, rules.groups[0]))]
    whose = "kind" if rules.kinds else "group"
    return [
        _Case(labels.assign_coords({whose: kind.name}), places, Preference(own, places, kind.group))
        for kind, own in wishes
    ]


def _wishes(rules: Rules) -> list[tuple[Kind, Rules]]:
    """Pair each kind with the rules that have its utility as theirs."""
    return [(k, replace(rules, utility=k.utility or rules.utility)) for k in kinds.kinds_of(rules)]


def _curves_by_measure(preferences: Sequence[Preference]) -> dict[str, list[Curve]]:
    """Draw against the first measure that alone decides them all, or else cut them in two ways."""
    for measure in preference.MEASURES:
        if all(each.is_decided_by(measure) for each in preferences):
            return {measure: [each.against(measure) for each in preferences]}
    return {measure: [each.cut(measure) for each in preferences] for measure in ("like", "density")}


def _names_in(spec: Spec, *roles: str) -> set[str]:
    return {name for each in spec.formulas if each.role in roles for name in each.term.names}


def _thresholds(results: xr.Dataset) -> dict[float, str]:
    """Return the label of each utility below which some agents are unhappy, in rising order."""
    spec, labels = spec_of(results), defaultdict[float, dict[str, None]](dict)
    used = {"epsilon", "epsilon_b", *_names_in(spec, "epsilon", "schedule")}
    first = spec.rules_at(0)
    for settings in _combinations(results, [name for name in spec.sweepable if name in used]):
        given = {name: plain(value) for name, value in settings.items()}
        parameters = tuple((name, given.pop(name, value)) for name, value in first.parameters)
        rules = at_step(replace(first, **given, parameters=parameters), 0).in_effect()
        for kind, tolerance in zip(kinds.kinds_of(rules), kinds.epsilons(rules), strict=True):
            name = "epsilon" if kind.epsilon is None else "epsilon_b"
            is_own = rules.kinds and kind.epsilon is not None
            label = (
                style.value_label(kind.name) if is_own else style.point_label(vars(rules), [name])
            )
            if tolerance is not None:
                labels[round(1 - tolerance, DECIMALS)][label] = None
    return {level: ", ".join(labels[level]) for level in sorted(labels)}


def _draw_thresholds(axes: Sequence[Axes], thresholds: dict[float, str]) -> int:
    """Draw those whose labels have room beside the last panel, and return how many they are."""
    if not thresholds:
        return 0
    gap = _THRESHOLD_GAP * np.ptp([*axes[0].get_ylim(), min(thresholds), max(thresholds)])
    levels: list[float] = []
    for level in thresholds:
        if not levels or level - levels[-1] >= gap:
            levels.append(level)
    for ax, level in itertools.product(axes, levels):
        ax.axhline(level, color=style.RED, linestyle=":", linewidth=1)
    side = axes[-1].secondary_yaxis("right")
    side.set_ticks(levels, [thresholds[level] for level in levels], fontsize=7, color=style.RED)
    side.spines["right"].set_visible(False)
    return len(levels)


def _about_view(cases: Sequence[_Case], measures: Sequence[str]) -> str:
    places = _either([f"{count:,}" for count in sorted(case.places for case in cases)])
    decided = f"{measures[0]} alone decides it " if len(measures) == 1 else "drawn "
    return f"{decided}in a view of {places} places, as a typical node has"


def _either(texts: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    return " or ".join(distinct) if len(distinct) <= 3 else f"{distinct[0]} to {distinct[-1]}"


def _has_gaps(panels: dict[str, list[Curve]]) -> bool:
    return any(np.isnan(curve.utility).any() for curves in panels.values() for curve in curves)


def _about_omissions(what: str, shown: int, count: int) -> str:
    return f"{shown} of {count:,} {what} are drawn" if shown < count else ""
