"""Build the manual with Sphinx into the folder given. scripts/docs runs this.

The pages are plain Markdown, so what only Sphinx understands is added to a copy of them: the contents, the captions of
files, and the pages that are made from the code and from the notebook.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

from generated import api_page, commands_page, notebook_page
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# What the pages link to, outside docs/.
LINKED = (
    *("LICENSE", "CITATION.cff", "datasets/README.md", "scripts/papers"),
    *("reports/README.md", "reports/gallery", "reports/papers"),
)
# Made from the code, and listed after the page that sums them up.
GENERATED, SUMMARY = {"docs/commands": commands_page, "docs/api": api_page}, "docs/reference"


def contents(readme: str) -> str:
    """Return the sidebar. It follows the README's tables of pages, so a page that they leave out fails the build."""
    trees = []
    for caption, rows in re.findall(r"(?m)^\| (.+?) \|.*\n\|-.*\n((?:\|.*\n)+)", readme.split("\n## Manual\n")[1]):
        entries = []
        for title, page in re.findall(r"(?m)^\| \[(.+?)\]\((docs/[\w-]+)\.\w+\)", rows):
            entries += [f"{title} <{page}>", *(GENERATED if page == SUMMARY else ())]
        trees.append("\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```", ""]))
    return "".join(trees)


def list_reproductions(source: Path) -> None:
    """Give the reproductions' folder the list that a repository's viewer shows, since the pages link to it."""
    folder = source / "reports" / "papers"
    links = [f"- [{path.parent.name}]({path.parent.name}/README.md)\n" for path in sorted(folder.glob("*/README.md"))]
    if not (folder / "README.md").exists():
        (folder / "README.md").write_text("".join(["# Reproductions\n\n", *links]), encoding="utf-8")


def for_sphinx(page: str) -> str:
    """Show the names of files over their blocks, link DOIs, and lead to the page of a folder or a notebook."""
    page = re.sub(r"(\]\([./]*reports/papers[\w/-]*)\)", r"\1/README.md)", page)
    page = re.sub(r'(?m)^```(\w+) title="(.+)"$', r"```{code-block} \1\n:caption: \2\n", page)
    page = re.sub(r"(?<=[\s(])doi:(10\.\d+/[\w./()-]*\w)", r"[doi:\1](<https://doi.org/\1>)", page)
    return re.sub(r"(\]\([\w/-]+)\.ipynb\)", r"\1.md)", page)


def gather(source: Path) -> None:
    """Lay out the site's source as the repository is laid out, so that links between the pages hold in both."""
    for name in ("docs", *LINKED):
        (source / name).parent.mkdir(exist_ok=True)
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copyfile)(ROOT / name, source / name)
    list_reproductions(source)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = {source / "index.md": for_sphinx(readme) + contents(readme)}
    for path in source.glob("*/**/*.md"):
        unlisted = "---\norphan: true\n---\n" * (path.parent != source / "docs")
        pages[path] = unlisted + for_sphinx(path.read_text(encoding="utf-8"))
    pages |= {path.with_suffix(".md"): notebook_page(path) for path in source.glob("docs/*.ipynb")}
    pages |= {source / f"{name}.md": make() for name, make in GENERATED.items()}
    for path, text in pages.items():
        path.write_text(text, encoding="utf-8")


def build(site: Path) -> int:
    """Replace `site` if the manual builds without a warning, and return the exit status."""
    with tempfile.TemporaryDirectory() as name:
        source, made = Path(name, "source"), Path(name, "site")
        source.mkdir()
        gather(source)
        folders = ["--conf-dir", HERE, "--doctree-dir", Path(name, "trees"), source, made]
        if status := build_main(["--quiet", "--fail-on-warning", *map(str, folders)]):
            return status
        shutil.rmtree(site, ignore_errors=True)
        shutil.move(made, site)
    print(f"Wrote {site / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1])))
