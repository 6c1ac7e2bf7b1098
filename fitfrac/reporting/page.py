"""One self-contained HTML page of whatever was found, and its figures and tables as files."""

from functools import partial

from fitfrac.reporting import fit_text, summary
from fitfrac.reporting.figures.render import figure_bytes, quick_figure
from fitfrac.reporting.findings import Findings as Findings
from fitfrac.reporting.html import image
from fitfrac.reporting.sections import opening, sections
from fitfrac.reporting.tables import SUFFIXES, render_table
from fitfrac.reporting.templating import render
from fitfrac.support.crew import begin
from fitfrac.support.progress import progress


def render_page(findings: Findings, command: str = "", *, brief: bool = False) -> str:
    """Return the page. `command` is the line that remakes it. A `brief` page has two figures, and so is quick."""
    (first, table), parts = opening(findings), sections(findings, command, brief=brief)
    pictures = [first, *(picture for part in parts for picture in part.pictures)]
    drawings = [quick_figure(one.draw) if brief else one.draw for one in pictures]
    begun = [begin(partial(image, draw, one.alt, one.size)) for draw, one in zip(drawings, pictures, strict=True)]
    images = {}
    with progress("Drawing") as show:
        for done, (picture, finish) in enumerate(zip(pictures, begun, strict=True), 1):
            images[picture.name] = finish()
            show(done / len(pictures))
    return render(
        "report.html",
        subject=fit_text.subject(findings.data, opening=True),
        span=fit_text.span(findings.data),
        model=findings.main_fit.problem.model.name,
        headline=summary.headline(findings),
        cards=summary.cards(findings),
        doubts=summary.doubts(findings),
        estimates=fit_text.parameter_table(findings.main_fit, fit_text.main_names(findings.main_fit)),
        basis=fit_text.basis_sentences(findings.main_fit),
        first=first,
        table=table,
        sections=parts,
        images=images,
    )


def page_extras(findings: Findings, figures: str | None, tables: str | None) -> dict[str, str | bytes]:
    """Return the page's figures and tables as files, by name, in the formats that are given."""
    (first, _), parts = opening(findings), sections(findings, "", brief=False)
    files: dict[str, str | bytes] = {}
    if figures:
        for picture in (first, *(picture for part in parts for picture in part.pictures)):
            files[f"figures/{picture.name}.{figures}"] = figure_bytes(picture.draw, figures, picture.size)
    if tables:
        named = {name: table for part in parts for name, table in part.tables.items()}
        files |= {f"tables/{name}{SUFFIXES[tables]}": render_table(one, tables) for name, one in named.items()}
    return files
