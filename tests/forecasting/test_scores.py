import numpy as np
import pytest
from scipy import stats

from fitfrac.forecasting.baselines import flat_baseline, trend_rule
from fitfrac.forecasting.scores import LEVELS, score_all, score_parts, weighted_interval_score


# With median 10 and the 50% interval (8, 14), WIS = (0.5 |y - 10| + 0.25 (6 + 4 x distance outside)) / 1.5.
@pytest.mark.parametrize(
    ("observed", "parts"), [(10, (1, 0, 0)), (13, (1, 0, 1)), (20, (1, 0, 22 / 3)), (5, (1, 11 / 3, 0))]
)
def test_score_and_its_parts_match_worked_values(observed, parts):
    arguments = np.array([8.0, 10, 14]), np.array(float(observed)), np.array([0.25, 0.5, 0.75])
    assert weighted_interval_score(*arguments) == pytest.approx(sum(parts))
    assert score_parts(*arguments) == pytest.approx(parts)


def test_score_tends_to_the_closed_form_crps_of_a_normal():
    levels, y = (np.arange(2001) + 0.5) / 2001, 0.7
    crps = y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - 1 / np.sqrt(np.pi)
    assert weighted_interval_score(stats.norm.ppf(levels), np.array(y), levels) == pytest.approx(crps, rel=1e-3)


def test_a_point_forecast_scores_its_absolute_error():
    scores = score_all(np.full((2, 23), 99.0), np.array([9.0, 99.0]))
    assert scores["wis"] == pytest.approx([90, 0])
    assert scores["mae"] == pytest.approx([90, 0])
    assert scores["log_wis"] == pytest.approx([np.log(10), 0])
    assert scores["coverage_95"].tolist() == [0, 1]


def test_true_quantiles_cover_at_their_levels_and_the_parts_add_up():
    observed = np.random.default_rng(1).gamma(5, size=20_000)
    scores = score_all(np.tile(stats.gamma.ppf(LEVELS, 5), (len(observed), 1)), observed)
    assert scores["coverage_50"].mean() == pytest.approx(0.5, abs=0.012)
    assert scores["coverage_95"].mean() == pytest.approx(0.95, abs=0.005)
    assert scores["dispersion"] + scores["overprediction"] + scores["underprediction"] == pytest.approx(scores["wis"])


def test_flat_baseline_keeps_the_last_total_and_widens_as_a_random_walk():
    bands = flat_baseline(np.array([1000.0, 1100] * 8), 4)
    assert bands[:, 11] == pytest.approx(1100)
    assert bands[0, [0, -1]] == pytest.approx([1000, 1200])
    assert bands[3, [0, -1]] == pytest.approx([700, 1500])


def test_trend_rule_follows_its_definition():
    bands = trend_rule(np.array([95.0, 195]), 2)
    assert bands[:, 11] == pytest.approx(200 * 2**0.6 - 5)
    assert bands[1, -2] == pytest.approx(200 * 2**0.6 * np.exp(0.18 * 2**0.8 * 2.776445) - 5)
