"""Forecasts and backtests in plain sentences and small tables."""

import datetime as dt
from itertools import pairwise

import numpy as np

from fitfrac.data.periods import DAY, WEEK, Period, Unit
from fitfrac.data.series import unit_of
from fitfrac.forecasting.backtest import FLAT, FRACTIONAL, INTEGER, BacktestResult
from fitfrac.forecasting.result import BANDS, ForecastResult, Interval, Trend
from fitfrac.forecasting.scenarios import BASELINE
from fitfrac.forecasting.totals import period_totals
from fitfrac.reporting.fit_text import marked, stalled_sentence
from fitfrac.reporting.nouns import measure, noun
from fitfrac.reporting.numbers import count, day, percent, significant, with_interval
from fitfrac.reporting.tables import Table

_MOST_ROWS = 16
# Relative differences in a backtest's scores below this are noise at any usual number of origins.
_SAME_SKILL = 0.05
# A median within this factor of the last count is called level with it.
_LEVEL = 1.15
_ALL_BUT_CERTAIN = 0.95


def forecast_sentences(result: ForecastResult) -> list[str]:
    """Return the answer in plain words: what is happening now, the counts to expect, and the peak."""
    name, first = result.series[0], result.rows()[0]
    unit = unit_of(result.data, name)
    expected = (
        f"Expect about {count(first['median'], unit)} {measure(result.data, name)} {first_period(result)} "
        f"(95% range {count(first['lower_95'], unit)} to {count(first['upper_95'], unit)})."
    )
    return [
        _trend_sentence(result),
        expected,
        *_outlook_sentence(result),
        *_peak_sentence(result),
        *_rt_sentence(result),
        *filter(None, [stalled_sentence(result.fit)]),
    ]


def first_period(result: ForecastResult) -> str:
    """Say when the leading series' first summary is for, as in "in 2024" or "in the week to 3 May 2020"."""
    return _period_to(result, result.summary.edges(1)[1])


def _period_to(result: ForecastResult, end: int) -> str:
    own, summary = result.data.period, result.summary
    if result.data.series[result.series[0]].is_level:
        return f"on {own.day(end)}"
    return own.when(end) if summary == own.grain else f"in the {summary.noun} to {own.day(end)}"


def threshold_sentence(result: ForecastResult, threshold: float) -> str:
    """Say how likely the leading series is to pass `threshold` in one of the data's periods."""
    data, period = result.data, result.data.period
    return (
        f"The chance of more than {threshold:,.10g} {measure(data, result.series[0], period.interval)} at some time "
        f"up to {_end(period, data.days + result.horizon)} is {percent(result.chance_above(threshold)[-1])}."
    )


def forecast_table(result: ForecastResult, series: str | None = None, *, brief: bool = False) -> Table:
    """Return the median and ranges by week or longer period, or by several where the horizon is long.

    Days left over make a last row, which gives its length. A `brief` table fits a phone: it has each period's last day
    or its name, and two of the ranges.
    """
    name, data, period = result.pick(series)[0], result.data, result.data.period
    step, unit, bands = result.summary.interval, unit_of(data, name), (50, 95) if brief else (50, 80, 95)
    step = step.times(-(-int(step.count(result.horizon)) // _MOST_ROWS))
    whole = result.edges(step.days)
    ahead = np.union1d(whole, [result.horizon])
    edges, counts = data.days + ahead, result.between(ahead, name)
    rows = [dict(zip(BANDS, row, strict=True)) for row in np.quantile(counts, list(BANDS.values()), axis=1).T]
    if data.series[name].is_level or step == DAY:
        heading, labels = "Day", [period.day(end) for end in edges[1:]]
    elif period.is_named:
        heading = step.noun.capitalize() if step == period.interval and step.noun.isalpha() else "Period"
        spans = (period.span(start, end).removeprefix("the ") for start, end in pairwise(edges))
        labels = [span[0].upper() + span[1:] for span in spans]
    else:
        heading = ("Week" if step == WEEK else "Period") + " to" * brief
        labels = [
            f"{_day(period.date(start + 1))} to " * (not brief and end - start > 1) + period.day(end)
            for start, end in pairwise(edges.tolist())
        ]
    if len(ahead) > len(whole) and not data.series[name].is_level:
        labels[-1] += f" ({period.length(result.horizon - int(whole[-1]))} only)"
    cells = [
        (
            label,
            count(row["median"], unit),
            *(f"{count(row[f'lower_{band}'], unit)} to {count(row[f'upper_{band}'], unit)}" for band in bands),
        )
        for label, row in zip(labels, rows, strict=True)
    ]
    header = (heading, noun(name).capitalize(), *(f"{band}% range" for band in bands))
    title = f"{'Projected' if result.is_projection else 'Forecast'} {measure(data, name)}"
    return marked(Table(header, cells, title), result.fit)


def scenario_table(result: ForecastResult, series: str | None = None) -> Table:
    """Return each scenario's total, what it averts, and its peak."""
    name, texts = result.pick(series)[0], {one.name: one.text for one in result.scenarios}
    period, unit, rows = result.data.period, unit_of(result.data, name), []
    for scenario, (total, averted) in result.outcomes(name).items():
        peak = result.peak(name, scenario)
        label = scenario if texts.get(scenario, scenario) == scenario else f"{scenario} ({texts[scenario]})"
        highest = f"{count(peak.size.estimate, unit)} {period.when(period.time(peak.date))}"
        rows.append((label, _counts(total, unit), "" if scenario == BASELINE else _counts(averted, unit), highest))
    summed = noun(name).capitalize() + ", summed over days" * result.data.series[name].is_level
    summed = "Person-days active" if name == "active" else summed
    title = f"Scenarios over {period.length(result.horizon)}, with 95% ranges"
    header = ("Scenario", f"{summed} {unit.words}".strip(), "Averted", f"Highest {period.grain.noun}")
    return marked(Table(header, rows, title), result.fit)


def backtest_sentences(result: BacktestResult) -> list[str]:
    """Say how the model did against the flat baseline, and whether the fractional order helped."""
    rows, data = {row["forecaster"]: row for row in result.rows(by_horizon=False)}, result.data
    model, made = rows.get(FRACTIONAL, rows[INTEGER]), len(result.origins)
    first, last = (_end(data.period, result.origins[at]) for at in (0, -1))
    once = f"A forecast was made {'at' if data.period.is_named else 'on'} {last}"
    origins = f"{made} forecasts were made, from {first} to {last}, each" if made > 1 else once
    sentences = [
        f"{origins} with only the data known by then.",
        f"The {model['forecaster']} model's error (WIS) was {_against(model['wis'], rows[FLAT]['wis'])} that of a flat "
        f"baseline, and its 95% ranges held {model['coverage_95']:.0%} of {model['targets']} outcomes.",
    ]
    if FRACTIONAL in rows:
        sentences.append(f"Its error was {_against(model['wis'], rows[INTEGER]['wis'])} that of the integer model.")
    return sentences


def backtest_table(result: BacktestResult, *, by_horizon: bool = True) -> Table:
    """Return the mean scores. Lower is better, and coverage should be near its level."""
    step = result.data.period.length_unit
    ahead = f"{step.noun.capitalize()}s ahead"
    header = ("Forecaster", ahead, "Targets", "WIS", "Width", "Over", "Under", "vs flat", "Log WIS", "MAE")
    rows = [
        (
            row["forecaster"],
            round(step.count(row["horizon"])) if by_horizon else "all",
            row["targets"],
            *(_score(row[name], result.unit) for name in ("wis", "dispersion", "overprediction", "underprediction")),
            f"{row['relative_wis']:.2f}".replace("nan", "n/a"),
            f"{row['log_wis']:.3f}",
            _score(row["mae"], result.unit),
            f"{row['coverage_50']:.0%}",
            f"{row['coverage_95']:.0%}",
        )
        for row in result.rows(by_horizon)
    ]
    unit = measure(result.data, result.series.name, result.interval)
    return Table((*header, "In 50%", "In 95%"), rows, f"Mean scores for {unit}; WIS = width + over + under")


def _day(when: dt.date | int) -> str:
    return day(when, year=False) if isinstance(when, dt.date) else f"day {when}"


def _end(period: Period, t: int) -> str:
    return "the end of " * period.is_named + period.at(t)


def _counts(interval: Interval, unit: Unit) -> str:
    return "{} ({} to {})".format(*(count(value, unit) for value in interval))


def _score(value: float, unit: Unit) -> str:
    if value >= 100:
        return f"{value:,.0f}"
    return significant(round(value, unit.decimals)) if unit.per else f"{value:.1f}"


def _against(score: float, rival: float) -> str:
    if abs(score - rival) <= _SAME_SKILL * rival:
        return "about the same as"
    return f"{1 - score / rival:.0%} below" if score < rival else f"{score / rival:.2f} times" if rival else "above"


def _trend_sentence(result: ForecastResult) -> str:
    trend, step = result.trend(), result.data.period.grain.interval
    rate, lower, upper = trend.growth_rate if step == DAY else np.expm1(np.multiply(trend.growth_rate, step.mean_days))
    growth = f"{rate:+z.1%} {step.each} ({lower:+z.1%} to {upper:+z.1%})"
    rt = with_interval(*result.reproduction_now())
    return f"{course_sentence(result)} The growth rate is {growth}, and Rt is {rt}."


def trend_words(trend: Trend) -> tuple[str, str]:
    """Return the direction as firmly as its chance allows, and a clause that gives the chance of that direction."""
    way, chance = ("fall", 1 - trend.chance_rising) if trend.direction == "falling" else ("rise", trend.chance_rising)
    # Judged as it is printed, so that "probably" never stands beside 95%.
    hedge = "probably " * (trend.direction != "unclear" and round(chance, 2) < _ALL_BUT_CERTAIN)
    return hedge + trend.direction, f"the chance of a {way} is {percent(chance)}"


def course(result: ForecastResult) -> str:
    """Say what is happening now, without a full stop."""
    trend, counted = result.trend(), noun(result.series[0])
    if trend.direction == "unclear":
        return f"It is unclear whether {counted} are rising or falling"
    return f"{counted.capitalize()} are {trend_words(trend)[0]}"


def course_sentence(result: ForecastResult) -> str:
    """Say what is happening now, and how likely that is."""
    return f"{course(result)}: {trend_words(result.trend())[1]}."


def last_total(result: ForecastResult) -> float:
    """Return the leading series' count in the data's last period of a summary, or NaN if that is not known."""
    return float(period_totals(result.data, result.series[0], result.summary.edges(-1))[0])


def _outlook(result: ForecastResult) -> float:
    """Return the last whole period's median as a multiple of the first's."""
    rows, unit = result.rows(), unit_of(result.data, result.series[0])
    return float((rows[-1]["median"] + unit.factor) / (rows[0]["median"] + unit.factor))


def _outlook_sentence(result: ForecastResult) -> list[str]:
    """Set the last whole period's median beside the first's, and name that period, since the table's may differ."""
    rows = result.rows()
    first, last = rows[0], rows[-1]
    if first["end"] == last["end"]:
        return []
    period, unit = result.data.period, unit_of(result.data, result.series[0])
    ratio, direction, end = _outlook(result), result.trend().direction, period.time(last["end"])
    if direction == "rising" and ratio <= _LEVEL and not result.announces_peak:
        # The median's turn is then the prior's.
        limits = f"{count(last['lower_95'], unit)} to {count(last['upper_95'], unit)}"
        return [f"The data do not show when the rise will end: {_period_to(result, end)} the 95% range is {limits}."]
    change = "rises to" if ratio > _LEVEL else "falls to" if ratio < 1 / _LEVEL else "stays near that, at"
    fading = {"rising": ratio <= _LEVEL, "falling": ratio >= 1 / _LEVEL}.get(direction)
    ends = "does not last" if period.interval.days > 7 else "ends within weeks"
    why = f", since a {'rise' if direction == 'rising' else 'fall'} like this often {ends}"
    median = f"{count(last['median'], unit)} {_period_to(result, end)}"
    return [f"After that the median {change} {median}{why if fading else ''}."]


def _rt_sentence(result: ForecastResult) -> list[str]:
    """Explain an Rt on the other side of 1 from the counts' course, where memory allows that."""
    fit, direction, rt = result.fit, result.trend().direction, result.reproduction_now().estimate
    has_memory = any(fit.estimates[name].estimate < 1 for name in fit.problem.order_names)
    disagrees = (direction == "rising" or _outlook(result) > _LEVEL) if rt < 1 else direction == "falling"
    if not (disagrees and has_memory) or fit.problem.fractional_operator.keeps_count:
        return []
    course = "rise while it is below" if rt < 1 else "fall while it is above"
    return [f"With memory, {noun(result.series[0])} do not turn where Rt crosses 1, so they can {course} 1."]


def _peak_sentence(result: ForecastResult) -> list[str]:
    """Speak of a peak only where one is likely within the horizon, or a rise is likely to outlast it."""
    peak, name, rising = result.peak(), result.series[0], result.trend().direction == "rising"
    data, period = result.data, result.data.period
    # The only period of a forecast is always its highest.
    if (
        result.horizon >= 7
        and period.grain.interval.count(result.horizon) > 1
        and rising
        and peak.chance_later >= 1 / 3
    ):
        last = period.at(data.days + result.horizon)
        return [f"The chance that they will not have peaked by {last} is {percent(peak.chance_later)}."]
    if not result.announces_peak:
        return []
    middle, earliest, latest = (period.at(period.time(date)) for date in peak[:3])
    return [
        f"The peak is expected about {middle} ({earliest} to {latest}), "
        f"at {_counts(peak.size, unit_of(data, name))} {measure(data, name, period.grain.interval)}."
    ]
