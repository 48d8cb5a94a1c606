"""What a study found, in a few sentences and one small table."""

import numpy as np

from . import words
from .outcome import CPU, Outcome


def finding(outcome: Outcome) -> list[str]:
    """Which tracker is best by the headline metric, how surely, and at what cost."""
    if outcome.metrics == ["failed"]:
        return ["No tracker finished a run."]
    metric, baseline = outcome.metrics[0], outcome.study.baseline
    about = words.quantity(metric)
    ranked = _ranked(outcome, metric)
    sentences = []
    if not ranked:
        sentences.append(f"No tracker has its {about.name} for every case, with no run failed.")
    elif len(outcome.trackers) == 1 or not about.better:
        values = (f"{name} {_level(outcome, name, metric)}" for name in ranked)
        sentences.append(f"{about.name[0].upper()}{about.name[1:]}: {'; '.join(values)}.")
    else:
        means = {name: _mean(outcome, name, metric) for name in ranked}
        best = [name for name in ranked if np.isclose(means[name], means[ranked[0]], rtol=1e-6)]
        verb = "has" if len(best) == 1 else "share"
        level = _level(outcome, best[0], metric)
        sentences.append(f"{_listed(best)} {verb} the best {about.name}: {level}.")
        others = [name for name in best if name != baseline]
        others.sort(key=lambda name: _mean(outcome, name, CPU))  # of equals, the cheapest
        rival = next((name for name in (*others, *ranked) if name != baseline), None)
        if rival is not None and baseline in ranked:
            sentences.append(
                f"The baseline is {baseline}."
                if baseline in best
                else f"The baseline, {baseline}, has {_level(outcome, baseline, metric)}."
            )
            sentences += _against_baseline(outcome, rival, metric)
    if later := [name for name in outcome.trackers if name in outcome.cases[0].later]:
        uses = "uses" if len(later) == 1 else "use"
        sentences.append(f"{_listed(later)} {uses} later scans, and so cannot run live.")
    total = outcome.study.runs * len(outcome.cases)
    for name, errors in outcome.failures.items():
        if outcome.study.scene:
            sentences.append(f"{name} failed in {errors.total()} of {words.count(total, 'run')}.")
        else:
            sentences.append(f"{name} did not finish. {next(iter(errors))}")
    return sentences


def summary_rows(outcome: Outcome) -> list[list[str]]:
    """A header and a row for each tracker: the headline in each of a few cases, and the cost."""
    metric = outcome.metrics[0]
    about, cpu = words.quantity(metric), words.quantity(CPU)
    if not outcome.study.scene:
        shown = {name: words.quantity(name) for name in outcome.metrics if name != "failed"}
        return [["Tracker", *(each.title for each in shown.values())]] + [
            [
                name,
                *(
                    words.figure(_mean(outcome, name, m) * q.scale, whole=q.whole)
                    for m, q in shown.items()
                ),
            ]
            for name in outcome.trackers
        ]
    if 1 < len(outcome.cases) <= 6:
        groups = [[case] for case in outcome.cases]
        titles = [
            "\n".join(words.setting(*pair).split(" ")[0] for pair in case.parameters.items())
            for case in outcome.cases
        ]
        corner = "\n".join([about.title, *outcome.cases[0].parameters])
    else:
        groups, titles, corner = [outcome.cases], [about.title], "Tracker"
    rows = [[corner, *titles, "CPU per\nscan (ms)"]]
    for name in outcome.trackers:
        values = (
            words.span(outcome.estimate(case, name, metric).value * about.scale for case in group)
            for group in groups
        )
        rows.append([name, *values, words.figure(_mean(outcome, name, CPU) * cpu.scale)])
    return [row[:-1] for row in rows] if metric == CPU else rows


def _mean(outcome: Outcome, name: str, metric: str) -> float:
    return float(np.mean([outcome.estimate(case, name, metric).value for case in outcome.cases]))


def _ranked(outcome: Outcome, metric: str) -> list[str]:
    """The trackers that never failed, best first by their mean over the cases."""
    means = {name: _mean(outcome, name, metric) for name in outcome.trackers}
    sound = [n for n, mean in means.items() if np.isfinite(mean) and n not in outcome.failures]
    return sorted(sound, key=lambda name: -words.quantity(metric).better * means[name])


def _level(outcome: Outcome, name: str, metric: str) -> str:
    about = words.quantity(metric)
    values = (outcome.estimate(case, name, metric).value * about.scale for case in outcome.cases)
    return words.span(values, about.unit)


def _against_baseline(outcome: Outcome, name: str, metric: str) -> list[str]:
    baseline, about = outcome.study.baseline, words.quantity(metric)
    gaps = [outcome.difference(case, name, metric) for case in outcome.cases]
    verdicts = [verdict(gap.low, gap.high, about.better) for gap in gaps]
    if not outcome.study.scene:
        sure = f"One recording cannot tell whether {name} would lead on another."
    elif outcome.study.runs == 1:
        sure = f"One run cannot tell whether {name} truly differs."
    elif len(gaps) == 1:
        word = {1: "clearly better", -1: "clearly worse", 0: "not clearly different"}[verdicts[0]]
        unit = " points" if about.unit == "%" else f" {about.unit}".rstrip()
        gap = words.figure(gaps[0].value * about.scale, sign=True)
        bounds = words.interval(gaps[0], about.scale, sign=True)
        sure = f"Run for run, {name} is {word}: {gap}{unit} (95% interval {bounds})."
    else:
        sure = (
            f"Run for run, {name} is clearly better in {verdicts.count(1) or 'none'} of the "
            f"{len(gaps)} cases, and clearly worse in {verdicts.count(-1) or 'none'}."
        )
    shares = words.span(outcome.ratio(case, name, CPU, baseline).value for case in outcome.cases)
    return [sure, f"It takes {shares} times the baseline's CPU time."]


def verdict(low: float, high: float, better: int) -> int:
    """1 or -1 if the interval of a difference lies wholly on the good or the bad side, else 0."""
    return better * (int(low > 0) - int(high < 0))


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
