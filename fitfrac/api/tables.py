"""Saving a result's table for a paper."""

from fitfrac.api.arguments import Frame
from fitfrac.reporting import tables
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
    tables.save_table(table, path)
