"""Saving a result's table for a paper."""

from pathlib import Path

from fitfrac.api.arguments import Frame
from fitfrac.reporting.saving import check_folder
from fitfrac.reporting.tables import SUFFIXES, render_table
from fitfrac.support.errors import unknown_name
from fitfrac.support.files import write_atomically
from fitfrac.support.options import PathLike


def save_table(table: Frame, path: PathLike) -> None:
    """Save a table as CSV, Markdown or LaTeX.

    Parameters
    ----------
    table : DataFrame
        Any table, such as a result's `summary()`.
    path : str or path
        The file to write. Its ending chooses the format: .csv, .md or .tex.

    Returns
    -------
    None

    Examples
    --------
    >>> import fitfrac
    >>> from pathlib import Path
    >>> fitfrac.save_table(fitfrac.simulate("sir", alpha=[0.8, 1]).summary(), "runs.tex")
    >>> "tabular" in Path("runs.tex").read_text()
    True
    """
    path, kinds = Path(path), {suffix: kind for kind, suffix in SUFFIXES.items()}
    if path.suffix.lower() not in kinds:
        raise unknown_name("ending for a table", path.suffix, kinds)
    write_atomically(check_folder(path.parent) / path.name, render_table(table, kinds[path.suffix.lower()]))
