"""A nowcast in plain sentences and a small table."""

import math
from collections.abc import Mapping
from typing import Any

from fitfrac.data.series import unit_of
from fitfrac.forecasting.nowcast import NowcastResult
from fitfrac.forecasting.result import BANDS
from fitfrac.reporting.fit_text import marked, stalled_sentence
from fitfrac.reporting.forecast_text import course_sentence
from fitfrac.reporting.nouns import measure
from fitfrac.reporting.tables import Table

_MOST_ROWS = 10


def nowcast_sentences(result: NowcastResult) -> list[str]:
    """Say what the latest week or period will come to, and which way the counts are going."""
    forecast, data = result.forecast, result.forecast.data
    period, sentences = data.period, []
    for row in result.rows(min(7, data.days - int(data.series[result.series].start[0])))[-1:]:
        span = period.span(period.time(row["start"]) - 1, period.time(row["end"]))
        final = _rounded(result, row)
        sentences.append(
            f"For {span}, {_exact(result, row['so_far'])} {measure(data, result.series)} have been reported so far. "
            f"Expect that to become about {final['median']} (95% range {final['lower_95']} to {final['upper_95']})."
        )
    return [*sentences, course_sentence(forecast), *filter(None, [stalled_sentence(forecast.fit)])]


def nowcast_table(result: NowcastResult) -> Table:
    """Return the latest incomplete counts, with what they will become."""
    data, rows = result.forecast.data, result.rows()[-_MOST_ROWS:]
    cells = [
        (
            data.period.at(data.period.time(row["end"])),
            _exact(result, row["so_far"]),
            final["median"],
            *(f"{final[f'lower_{band}']} to {final[f'upper_{band}']}" for band in (50, 95)),
        )
        for row, final in ((row, _rounded(result, row)) for row in rows)
    ]
    title = f"Nowcast of {measure(data, result.series, data.period.interval)}"
    return marked(Table(("Date", "So far", "Final", "50% range", "95% range"), cells, title), result.forecast.fit)


def _rounded(result: NowcastResult, row: Mapping[str, Any]) -> dict[str, str]:
    """Round at the second digit of the 95% band's width. Two digits of the count could put it below that so far."""
    places, width = _places(result), row["upper_95"] - row["lower_95"]
    places = min(1 - math.floor(math.log10(width)), places) if width > 0 else places
    return {name: f"{round(row[name], places):,.{max(places, 0)}f}" for name in BANDS}


def _exact(result: NowcastResult, value: float) -> str:
    return f"{value:,.{_places(result)}f}"


def _places(result: NowcastResult) -> int:
    """The decimal places that show one count."""
    return unit_of(result.forecast.data, result.series).decimals - 2
