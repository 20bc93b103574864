"""The Markdown tables of docs/results.md, and the plot of the paper's measures."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scoring import OURS, PAPER_MEASURES, REFINED, Scores, mean_of
from truths import Figures

USUAL_COUNT = 2000
KINDS = {
    "planar": "Planar",
    "buildings": "Buildings",
    "tourists": "Tourists' photographs",
    "varied": "Varied",
    "sensors": "Other sensors",
    "stereo": "Stereo",
    "moving": "Moving objects",
    "unrelated": "Unrelated",
}
RIVALS = {"Ratio 0.8": "ratio", "Mutual": "mutual", "GMS": "GMS", "AdaLAM": "AdaLAM"}
TITLES = {"correct": "Correct", "precision": "Precision", "auc": "AUC"}
DECIMALS = {"correct": 0, "precision": 1, "auc": 1, "matches": 1}


class Row(NamedTuple):
    kind: str
    detector: str
    count: int = USUAL_COUNT

    @property
    def labels(self) -> list[str]:
        few = "" if self.count == USUAL_COUNT else f", {self.count:,} keypoints"
        return [KINDS[self.kind] + few, self.detector.upper()]


Results = dict[Row, dict[str, Figures]]  # the means over the pairs, by matcher


def means(scores: Scores) -> dict[str, Figures]:
    return {name: mean_of(rows) for name, rows in scores.items()}


def set_aside(results: Results) -> str:
    """`results` are those of the scenes that the fit has not seen."""
    most = max((row.count for row in results), default=0)
    rows = [
        [*row.labels, *(_all_figures(by_matcher[name]) for name in ("Ratio 0.8", OURS))]
        for row, by_matcher in results.items()
        if row.count == most and row.detector in ("sift", "orb")
    ]
    return markdown(["Scenes set aside", "Features"], _headings(["Ratio 0.8", OURS]), rows)


def against_the_best_peer(results: Results) -> str:
    rows = []
    for row, by_matcher in _related(results).items():
        rows.append(row.labels)
        for measure in TITLES:
            if measure in by_matcher[OURS]:
                best = _best_peer(by_matcher, measure)
                text = f"{_figure(by_matcher[best], measure)} {RIVALS[best]}"
                wins = _as_good(by_matcher[best], by_matcher[OURS], measure)
                rows[-1] += [_figure(by_matcher[OURS], measure), f"**{text}**" if wins else text]
            else:
                rows[-1] += ["", ""]
    return markdown(
        ["Scenes", "Features"], [t for title in TITLES.values() for t in (title, "Best peer")], rows
    )


def side_by_side(results: Results) -> str:
    results = _related(results)
    names = [name for name in (*RIVALS, OURS) if any(name in found for found in results.values())]
    rows = [
        row.labels + [_all_figures(by_matcher.get(name, {})) for name in names]
        for row, by_matcher in results.items()
    ]
    return markdown(["Scenes", "Features"], _headings(names), rows)


def refined(results: Results) -> str:
    rows = []
    for row, by_matcher in results.items():
        if after := by_matcher.get(REFINED):
            rows.append(row.labels)
            for measure in TITLES:
                rows[-1] += [_figure(by_matcher[OURS], measure), _figure(after, measure)]
    return markdown(
        ["Scenes", "Features"], [t for title in TITLES.values() for t in (title, "Refined")], rows
    )


def unrelated(results: Results) -> str:
    results = {row: found for row, found in results.items() if row.kind == "unrelated"}
    names = [name for name in (*RIVALS, OURS) if any(name in found for found in results.values())]
    rows = []
    for row, by_matcher in results.items():
        rows.append([row.detector.upper()])
        for name in names:
            text = _figure(by_matcher.get(name, {}), "matches")
            wins = name != OURS and text and _as_good(by_matcher[name], by_matcher[OURS], "matches")
            rows[-1].append(f"**{text}**" if wins else text)
    return markdown(["Features"], _headings(names), rows)


def paper_means(scores: Scores) -> str:
    rows = [[name, *(f"{found[m]:.1f}" for m in PAPER_MEASURES)] for name, found in means(scores).items()]
    return markdown(["Matcher"], list(PAPER_MEASURES.values()), rows)


def paper_by_level(scores: Scores, levels: Sequence[int]) -> str:
    """`levels` has each pair's."""
    columns = [*(f"L{level}" for level in sorted(set(levels))), "Mean"]
    tables = []
    for measure, title in PAPER_MEASURES.items():
        rows = [
            [name, *(f"{mean:.1f}" for mean in (*_level_means(found, measure, levels), overall[measure]))]
            for (name, found), overall in zip(scores.items(), means(scores).values(), strict=True)
        ]
        tables.append(markdown([f"{title} (%)"], columns, rows))
    return "\n".join(tables)


def plot_by_level(scores: Scores, levels: Sequence[int], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 4.2), layout="constrained")
    ticks = [f"L{level}" for level in sorted(set(levels))]
    for axes, (measure, title) in zip(figure.subplots(1, 3), PAPER_MEASURES.items(), strict=True):
        for name, found in scores.items():
            style = {"label": name.replace("`", ""), "lw": 3 if name == OURS else 1}
            axes.plot(ticks, _level_means(found, measure, levels), "o-", **style)
        axes.set(title=title, xlabel="Level of difficulty", ylabel="%", ylim=(0, None))
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=110)


def marked(name: str, table: str) -> str:
    """The comment is how `with_tables` finds the table in a page."""
    return f"<!-- table: {name} -->\n\n{table}"


def names_in(page: str) -> list[str]:
    return re.findall(r"<!-- table: (.+) -->", page)


def with_tables(page: str, tables: dict[str, str]) -> str:
    return re.sub(r"<!-- table: (.+) -->\n+(?:\|.*\n)*", lambda old: marked(old[1], tables[old[1]]), page)


def _headings(names: list[str]) -> list[str]:
    return ["progmatch_cv" if name == OURS else name for name in names]


def _related(results: Results) -> Results:
    return {row: found for row, found in results.items() if row.kind != "unrelated"}


def _best_peer(by_matcher: dict[str, Figures], measure: str) -> str:
    return max((name for name in RIVALS if name in by_matcher), key=lambda name: by_matcher[name][measure])


def _as_good(peer: Figures, ours: Figures, measure: str) -> bool:
    """As printed, so a tie counts for the peer."""
    lead = float(_figure(peer, measure)) - float(_figure(ours, measure))
    return lead <= 0 if measure == "matches" else lead >= 0


def _figure(figures: Figures, measure: str) -> str:
    return f"{figures[measure]:.{DECIMALS[measure]}f}" if measure in figures else ""


def _all_figures(figures: Figures) -> str:
    return " / ".join(_figure(figures, measure) for measure in TITLES if measure in figures)


def _level_means(found: list[Figures], measure: str, levels: Sequence[int]) -> list[float]:
    values = np.array([row[measure] for row in found])
    return [values[np.equal(levels, level)].mean() for level in sorted(set(levels))]


def markdown(labels: list[str], columns: list[str], rows: Iterable[list[str]]) -> str:
    """Nothing if there are no rows."""
    lines = [f"| {' | '.join(row)} |\n" for row in (labels + columns, *rows)]
    lines.insert(1, "|" + "---|" * len(labels) + "--:|" * len(columns) + "\n")
    return "".join(lines) if len(lines) > 2 else ""
