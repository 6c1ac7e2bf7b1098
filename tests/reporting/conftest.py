import numpy as np
import pandas as pd
import pytest

import fitfrac


@pytest.fixture(scope="session")
def awkward_name():
    return "<script>alert(1)</script> =1+1 $x^$ العراق 東京都 " + "w" * 40


@pytest.fixture(scope="session")
def report(awkward_name):
    """The report on one ordinary wave that is well past its peak, in a region with an awkward name."""
    run = fitfrac.simulate(
        "sir", {"beta": 0.3, "gamma": 0.12}, initial={"S": 999_900, "I": 100}, population=1e6, days=84
    )
    weekly = 0.3 * np.asarray(run["new_cases"])[1:].reshape(-1, 7).sum(axis=1)
    cases = np.random.default_rng(1).negative_binomial(200, 200 / (200 + weekly))
    frame = pd.DataFrame(
        {"date": pd.date_range("2021-01-10", periods=12, freq="7D"), "region": awkward_name, "=1+1": cases}
    )
    options = {"region": awkward_name, "cases": "=1+1", "population": 1e6}
    return fitfrac.report(frame, model="sir", method="laplace", **options)


@pytest.fixture(scope="session")
def report_folder(report, tmp_path_factory):
    return report.save(tmp_path_factory.mktemp("report"), tables="csv").parent
