"""Redraw the guides' pictures by running the guides, and bring the README's output up to date.

Run it with the environment's Python. It needs Chromium on PATH. Give `guides` or `readme` to do only that part.
"""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
PICTURES = ROOT / "docs" / "pictures"
GUIDES = ("first-report.md", "weekly-routine.md", "own-model.md")
# The figures that the guides save, and the pages that they write, each with the height in pixels that is shown.
FIGURES = ("orders", "fit", "evidence", "scenario")
SCREENS = {"report": ("town/report.html", 860), "batch": ("this-week/index.html", 860)}
WIDTH, COLOURS = 1000, 96
# These keep Chromium's own services off the network.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
FIRST_COMMAND = "report malaysia-phase2"
# How the paragraphs that the README quotes begin.
QUOTED = ("Memory", "Cases are", "Forecast cases")


def run(words: str) -> subprocess.CompletedProcess:
    command = [sys.executable, "-m", "fitfrac", *shlex.split(words)]
    return subprocess.run(command, check=True, capture_output=True, encoding="utf-8")


def follow(guide: Path) -> None:
    """Do what a guide says, in the current folder."""
    namespace = {}
    blocks = re.findall(r'(?ms)^```(\w+)(?: title="(.+?)")?\n(.*?)^```', guide.read_text(encoding="utf-8"))
    for language, title, content in blocks:
        if title:
            Path(title).write_text(content, encoding="utf-8")
        elif language == "python":
            exec(content, namespace)  # noqa: S102
        elif language == "sh":
            for line in content.replace("\\\n", " ").splitlines():
                run(line.removeprefix("fitfrac ").partition(" > ")[0])


def keep(name: str, path: str) -> None:
    """Store a picture with few colours, which makes it a fraction of the size."""
    picture = Image.open(path).convert("RGB")
    picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=3).save(PICTURES / f"{name}.png", optimize=True)


def draw_pictures() -> None:
    PICTURES.mkdir(exist_ok=True)
    for guide in GUIDES:
        follow(ROOT / "docs" / guide)
    for name in FIGURES:
        keep(name, f"{name}.png")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for name, (path, height) in SCREENS.items():
            page = browser.new_page(viewport={"width": WIDTH, "height": height}, offline=True)
            page.goto(Path(path).resolve().as_uri())
            page.screenshot(path="screen.png")
            keep(name, "screen.png")


def quote_first_command() -> None:
    """Put what the README's first command prints under it, with its warnings."""
    printed, readme = run(FIRST_COMMAND), ROOT / "README.md"
    quoted = "\n\n".join(part for part in printed.stdout.split("\n\n") if part.startswith(QUOTED))
    messages = [line for line in printed.stderr.splitlines() if line.startswith(("Warning", "Wrote"))]
    lines = [
        textwrap.fill(line, 88, break_on_hyphens=False) for line in ["...", *quoted.splitlines(), "...", *messages]
    ]
    before, command, rest = readme.read_text(encoding="utf-8").partition(f"$ scripts/fitfrac {FIRST_COMMAND}\n")
    readme.write_text(before + command + "\n".join(lines) + rest[rest.index("\n```") :], encoding="utf-8")


if __name__ == "__main__":
    jobs = {"guides": draw_pictures, "readme": quote_first_command}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for job in sys.argv[1:] or jobs:
            jobs[job]()
