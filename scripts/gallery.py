"""Make the reports in reports/gallery, and docs/forecast.png. Run it with the environment's Python."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import fitfrac
from fitfrac.reporting.figures import style
from fitfrac.reporting.figures.render import new_figure, save_figure

ROOT = Path(__file__).resolve().parents[1]
DATASETS = ("malaysia-who-may-2020", "malaysia-phase1", "malaysia-phase2", "malaysia-phase3", "iraq", "world")
PICTURED = "malaysia-phase3"


def make_report(name: str) -> None:
    """Run the plain command in an empty folder, so that the page records a command that anyone can repeat."""
    gallery = ROOT / "reports" / "gallery"
    gallery.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "fitfrac", "report", name], cwd=folder, check=True)
        shutil.copyfile(next(Path(folder).rglob("report.html")), gallery / f"{name}.html")


def draw_forecast() -> None:
    """Draw the default forecast of one data set."""
    figure = new_figure((7.5, 3.2))
    ax = fitfrac.forecast(PICTURED).plot(figure.add_subplot())
    style.label(ax, title=f"fitfrac forecast {PICTURED}")
    style.legend(ax, columns=4)
    save_figure(figure, ROOT / "docs" / "forecast.png")


if __name__ == "__main__":
    for dataset in sys.argv[1:] or DATASETS:
        make_report(dataset)
    draw_forecast()
