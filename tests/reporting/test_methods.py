import html
import re
from dataclasses import replace
from pathlib import Path

import pytest

import fitfrac
from fitfrac.objective.diseases.profile import BUILT_IN, GENERAL, load_disease
from fitfrac.objective.observation.likelihoods import LIKELIHOODS
from fitfrac.reporting import citations, methods
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.methods import methods_paragraph
from fitfrac.solvers.operators import OPERATORS


def authors(text):
    return re.findall(r"\(([\w-]+)[^()]* \d{4}, doi:", text)


def test_the_page_tells_what_its_run_did(report, report_folder, awkward_name):
    text = methods_paragraph(report._findings)
    page = (report_folder / "report.html").read_text(encoding="utf-8")
    assert html.unescape(re.search("<blockquote><p>(.*)</p>", page)[1]) == text
    for told in ("'sir'", awkward_name, "4 Jan 2021 to 28 Mar 2021", "negative binomial", "28 days ahead", "seed 1."):
        assert told in text
    assert authors(text) == ["Caputo", "Jiang", "van", "Bardsley", "Bracher"]


def test_an_ordinary_least_squares_fit_cites_no_operator_and_no_sampler(report):
    options = {"alpha": 1, "disease": "influenza", "delay": (4, 2), "set": {"reporting": 0.3}, "seed": 7}
    fit = fitfrac.fit(report.fit.data, model="sir", method="least-squares", likelihood="poisson", **options)
    text = methods_paragraph(Findings(fit=fit._result))
    for told in ("were ordinary", "was constant.", "Poisson", "mean 4 days, SD 2)", "reporting = 0.3", "seed 7."):
        assert told in text
    assert authors(text) == ["Vink", "van", "Newville", "Bardsley"]


@pytest.mark.parametrize(("converged", "told"), [(True, "run met"), (False, "did not meet")])
def test_a_sampler_is_described_by_its_own_diagnostics(converged, told):
    fit = fitfrac.load_fit(Path(__file__).parents[1] / "inference/saved_fits/format-1-mcmc")._result
    found = replace(fit.diagnostics, converged=converged, walkers=8, rhat_max=1.0041)
    text = methods_paragraph(Findings(fit=replace(fit, diagnostics=found)))
    assert all(words in text for words in (told, "4 ensembles of 8 walkers", "at most 1.005", citations.EMCEE))
    assert "Laplace" not in text


def test_every_operator_and_likelihood_can_be_described():
    assert set(OPERATORS) == set(citations.OPERATORS) == set(methods._OPERATORS)
    assert set(LIKELIHOODS) == set(methods._LIKELIHOODS)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_profile_gives_the_whole_citation_of_its_generation_time(name):
    source = load_disease(name).sources["generation_time"]
    assert citations.cited_in(source) == ("" if name == GENERAL else source.partition(": ")[0])
