import json
import math

import pytest

import fitfrac
from fitfrac.models.priors import Prior
from fitfrac.objective.diseases.profile import load_disease


@pytest.fixture(scope="module")
def fit():
    options = {"bounds": {"R0": (0.5, math.inf)}, "prior": {"gamma": "normal(0.1, 0.02)"}, "set": {"psi": 0.2}}
    return fitfrac.fit("malaysia-who-may-2020", deaths="deaths", method="laplace", breakpoints="2020-05-20", **options)


def test_a_saved_fit_opens_whole_even_after_the_default_priors_change(fit, tmp_path, monkeypatch):
    path = fit.save(tmp_path / "new" / "folder")
    json.loads(path.read_text(), parse_constant=pytest.fail)
    monkeypatch.setitem(load_disease("covid-19").priors, "alpha", Prior("uniform", 0.9, 1.0))
    loaded = fitfrac.load_fit(path.parent)
    assert loaded.to_dict() == fit.to_dict()
    assert loaded.data == fit.data
    monkeypatch.undo()
    assert loaded._result.settings == fit._result.settings
    assert loaded.fitted().equals(fit.fitted())


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda stored: stored.update(format=99), "Upgrade fitfrac"),
        (lambda stored: stored.update(kind="other"), "not a saved fit"),
        (lambda stored: stored["candidates"][0].pop("optima"), "damaged"),
        (lambda stored: stored["candidates"][0].update(draws=[[1.0]]), "damaged"),
        (lambda stored: stored["candidates"][0]["fixed"].update(psi="fast"), "damaged"),
        (lambda stored: stored["candidates"][0]["observations"]["cases"].update(errors="other"), "damaged"),
        (lambda stored: stored["candidates"][0]["transmission"].update(knots=[0]), "damaged"),
        (lambda stored: stored["candidates"][0].update(steps_per_day=-2), "damaged"),
        (lambda stored: stored["candidates"][0].update(steps_per_day=0), "damaged"),
        (lambda stored: stored["cautions"].append({"code": "unknown"}), "damaged"),
    ],
)
def test_a_damaged_or_later_file_is_refused(fit, tmp_path, damage, message):
    path = fit.save(tmp_path)
    stored = json.loads(path.read_text())
    damage(stored)
    path.write_text(json.dumps(stored))
    with pytest.raises(fitfrac.InputError, match=message):
        fitfrac.load_fit(tmp_path)


def test_a_missing_or_cut_file_is_refused(fit, tmp_path):
    with pytest.raises(fitfrac.InputError, match="no saved fit"):
        fitfrac.load_fit(tmp_path)
    path = fit.save(tmp_path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(fitfrac.InputError, match="damaged"):
        fitfrac.load_fit(tmp_path)


def test_a_fit_that_a_killed_writer_had_moved_away_is_put_back_by_its_reader(fit, tmp_path):
    fit.save(tmp_path / ".fitfrac.partial" / "old")
    (tmp_path / ".fitfrac.partial" / "journal.json").write_text(json.dumps({"new": ["fit.json"], "old": ["fit.json"]}))
    assert fitfrac.load_fit(tmp_path).to_dict() == fit.to_dict()
