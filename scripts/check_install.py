#!/usr/bin/env python3
"""Check that fitfrac installs and works outside this checkout.

wheel    the wheel's contents, and the command running from it with the libraries of .venv (quick; CI runs it)
full     the wheel and a git URL, in new environments on Python 3.11 and on the newest Python present; each runs
         the main job, and a fit saved under one Python is opened under the other
lowest   the tests on Python 3.11, with every dependency at its lower bound
newest   mypy and the tests on the newest Python present, with the newest libraries

Further words after lowest or newest go to pytest. The git URL gives the last commit; the rest use the working tree.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from environment import OLDEST_PYTHON, ROOT, hand_over, prepare

OPEN_FIT = """
import json, sys, warnings
warnings.simplefilter("ignore", FutureWarning)
import arviz, fitfrac
fit = fitfrac.load_fit(sys.argv[1])
print(json.dumps({
    "arviz": arviz.__version__,
    "numbers": [
        *fit.summary()[["estimate", "lower", "upper"]].to_numpy().ravel().tolist(),
        float(arviz.rhat(fit.to_arviz())["alpha"]),
        *fit.fitted().select_dtypes("number").iloc[:, :2].sum().tolist(),
    ],
    "forecast": float(fit.forecast(7).quantiles([0.5], period=7).iloc[0, 0]),
}))
"""


def run(*words, cwd=None, **variables):
    """Return a command's output, or exit with all that it said."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
    done = subprocess.run([str(word) for word in words], cwd=cwd, env=environment, capture_output=True, text=True)
    require(done.returncode == 0, f"{' '.join(map(str, words))}\n{done.stdout}{done.stderr}")
    return done.stdout


def require(condition, fault):
    if not condition:
        sys.exit(f"Failed: {fault}")


def build_wheel(folder):
    """Build it from the source distribution, which is thereby checked too."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder / "dist", ROOT)
    return next((folder / "dist").glob("*.whl"))


def wheel_faults(names):
    """Return what is missing from a wheel with these files, and what does not belong in it."""
    sources = {"fitfrac": ROOT / "fitfrac", "fitfrac/data/tables": ROOT / "datasets"}
    wanted = {"fitfrac/py.typed"} | {
        f"{place}/{path.relative_to(source).as_posix()}"
        for place, source in sources.items()
        for path in source.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    metadata = {name for name in names if re.match(r"fitfrac-[^/]+\.dist-info/", name)}
    faults = [f"{name} is missing" for name in sorted(wanted - set(names))]
    faults += [f"{name} does not belong" for name in sorted(set(names) - wanted - metadata)]
    return faults + ["the licence is missing"] * (not any(name.endswith("/LICENSE") for name in metadata))


def check_wheel(folder):
    wheel, site = build_wheel(folder), folder / "site"
    with zipfile.ZipFile(wheel) as archive:
        faults = wheel_faults(archive.namelist())
    require(not faults, f"in {wheel.name}, {'; '.join(faults)}")
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel)
    outside = within(folder) | {"PYTHONPATH": str(site)}
    found = run(sys.executable, "-c", "import fitfrac; print(fitfrac.__file__)", **outside)
    require(Path(found.strip()).is_relative_to(site), f"fitfrac came from {found}, not from the wheel")
    # One batch needs a data set, a built-in model, the compiled solver, a worker process and every template.
    run(shutil.which("fitfrac", path=site / "bin"), "batch", "iraq", "--out", "out", **outside)
    require("<img" in (folder / "out/Iraq/report.html").read_text(encoding="utf-8"), "the report has no figure")
    print(f"{wheel.name} is complete, and its command runs outside the checkout.")


def interpreters():
    """Return by version the final releases of CPython that are on PATH or that pyenv, uv or conda keeps."""
    home, name = Path.home(), re.compile(r"python(3(\.\d+)?)?(\.exe)?")
    kept = [
        Path(os.environ.get("PYENV_ROOT", home / ".pyenv"), "versions"),
        Path(os.environ.get("UV_PYTHON_INSTALL_DIR", home / ".local/share/uv/python")),
        home / ".conda/envs",
    ]
    folders = [*map(Path, os.get_exec_path()), *(one for place in kept for one in place.glob("*/bin"))]
    programs = {path.resolve() for one in folders for path in one.glob("python*") if name.fullmatch(path.name)}
    probe = "import ensurepip, sys; print(sys.implementation.name, *sys.version_info[:4])"
    found = {}
    for program in sorted(path for path in programs if os.access(path, os.X_OK)):
        said = subprocess.run([program, "-c", probe], capture_output=True, text=True).stdout
        if version := re.fullmatch(r"cpython (\d+) (\d+) (\d+) final\n", said):
            found[tuple(map(int, version.groups()))] = program
    return found


def oldest_and_newest():
    found = interpreters()
    oldest = [version for version in found if version[:2] == OLDEST_PYTHON]
    require(oldest, f"Python {'.'.join(map(str, OLDEST_PYTHON))} was not found. Put one on PATH.")
    return found[max(oldest)], found[max(found)]


def new_environment(python, folder):
    """Return the folder of a new environment's programs."""
    run(python, "-m", "venv", folder)
    return folder / ("Scripts" if os.name == "nt" else "bin")


def install(programs, *requirements):
    run(programs / "python", "-m", "pip", "install", "--no-compile", *requirements)


def main_job(programs, folder, data):
    made = json.loads(run(programs / "fitfrac", "report", data, "--json", "--out", data, **within(folder)))
    require(made["fit"]["diagnostics"]["converged"], f"the fit of {data} did not converge")
    require(made["forecast"] and made["verdict"], f"the report of {data} lacks {made['missing']}")
    require(all((folder / data / name).stat().st_size for name in ("report.html", "forecast.csv")), "an empty file")
    return made["summary"]


def check_full(folder):
    wheel, places = build_wheel(folder), {}
    for number, python in enumerate(dict.fromkeys(oldest_and_newest())):
        place = folder / str(number)
        programs = places[place] = new_environment(python, place / "environment")
        version = run(programs / "python", "--version").strip()
        install(programs, wheel)
        print(f"{version}, wheel: {main_job(programs, place, 'malaysia-phase2')}", flush=True)
        run(programs / "python", "-m", "pip", "uninstall", "--yes", "fitfrac")
        install(programs, f"git+{ROOT.as_uri()}")
        print(f"{version}, git URL: {main_job(programs, place, 'malaysia-who-may-2020')}", flush=True)
        run(programs / "fitfrac", "fit", "malaysia-who-may-2020", "--out", "fit", **within(place))
    require(len(places) == 2, "no Python newer than the oldest was found, so no fit could be exchanged.")
    for saved in places:
        one, other = (
            json.loads(run(programs / "python", "-c", OPEN_FIT, saved / "fit", **within(place)))
            for place, programs in places.items()
        )
        require(one["arviz"][0] != other["arviz"][0], f"both Pythons have ArviZ {one['arviz'][0]}.x")
        pairs = zip(one["numbers"], other["numbers"], strict=True)
        require(all(abs(a - b) <= 1e-6 * abs(a) for a, b in pairs), f"a fit changed on opening: {one} and {other}")
        # numpy may change its random streams between releases, so forecasts need only agree statistically.
        require(abs(one["forecast"] / other["forecast"] - 1) < 0.1, f"its forecasts differ: {one} and {other}")
    print(f"Each Python's saved fit gives the same numbers with ArviZ {one['arviz']} and {other['arviz']}.")


def within(place):
    """Return the arguments of `run` for a folder that has its own, cold, cache of compiled code."""
    return {"cwd": place, "FITFRAC_CACHE_DIR": str(place / "cache")}


def lower_bounds():
    """Return each dependency pinned to its lower bound."""
    import tomllib  # Not at the top, since any Python may start this script.

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    bounds = {text: re.match(r"([\w.-]+)>=([\w.]+)", text) for text in requirements}
    require(all(bounds.values()), f"no lower bound on {[text for text, found in bounds.items() if not found]}")
    return [f"{found[1]}=={found[2]}" for found in bounds.values()]


def check_suite(folder, lowest, words):
    programs = new_environment(oldest_and_newest()[0 if lowest else 1], folder / "environment")
    install(programs, "--editable", f"{ROOT}[dev]", *(lower_bounds() if lowest else []))
    print(run(programs / "python", "--version"), " ".join(run(programs / "python", "-m", "pip", "freeze").split()))
    steps = [["pytest", *words]] if lowest else [["mypy", "--cache-dir", folder / "mypy"], ["pytest", *words]]
    failed = [step[0] for step in steps if subprocess.run([programs / "python", "-m", *step], cwd=ROOT).returncode]
    require(not failed, ", ".join(failed))


def main(mode=None, *words):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        if mode in ("lowest", "newest"):
            check_suite(folder, mode == "lowest", words)
        elif mode in ("wheel", "full") and not words:
            (check_wheel if mode == "wheel" else check_full)(folder)
        else:
            sys.exit(__doc__)


if __name__ == "__main__":
    python = prepare(extras=["dev"])
    if Path(sys.prefix).resolve() != python.parent.parent.resolve():
        hand_over(python, *sys.argv)
    main(*sys.argv[1:])
