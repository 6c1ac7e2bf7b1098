import math

import numpy as np
import pytest
from scipy import stats

from fitfrac import InputError
from fitfrac.models.priors import parse_prior

Z = np.array([-4.0, -1.3, 0.0, 0.4, 2.0, 4.0])
DISTRIBUTIONS = {
    "lognormal(0.14, 0.5)": stats.lognorm(0.5, scale=0.14),
    "normal(0.3, 0.2)": stats.norm(0.3, 0.2),
    " Uniform( 0.1,1 ) ": stats.uniform(0.1, 0.9),
    "log-uniform(1e-4, 1)": stats.loguniform(1e-4, 1),
    "beta(8, 2)": stats.beta(8, 2),
}


@pytest.mark.parametrize("text", DISTRIBUTIONS)
@pytest.mark.parametrize(("low", "high"), [(-math.inf, math.inf), (0.2, 0.6), (0.2, math.inf)])
def test_quantiles_are_those_of_scipy_within_any_bounds(text, low, high):
    known = DISTRIBUTIONS[text]
    first, last = known.cdf([low, high])
    prior = parse_prior(text).within(low, high)
    values = prior.from_standard(Z)
    np.testing.assert_allclose(values, known.ppf(first + (last - first) * stats.norm.cdf(Z)), rtol=1e-7)
    assert prior.to_standard(values[3]) == pytest.approx(Z[3], abs=1e-3)


def test_bounds_far_out_in_a_tail_keep_their_precision():
    values = parse_prior("normal(0, 1)").within(12, 13).from_standard(Z)
    np.testing.assert_allclose(values, stats.truncnorm(12, 13).ppf(stats.norm.cdf(Z)), rtol=1e-9)


@pytest.mark.parametrize(
    "text", ["", "lognormal", "gaussian(1, 2)", "lognormal(-1, 1)", "uniform(2, 1)", "normal(0, nan)", "beta(a, b)", 3]
)
def test_a_prior_that_cannot_be_read_is_refused(text):
    with pytest.raises(InputError, match="prior"):
        parse_prior(text)


def test_bounds_outside_the_prior_are_refused():
    with pytest.raises(InputError, match="no room"):
        parse_prior("uniform(0, 1)").within(2, 3)
