import datetime as dt

import pytest

import fitfrac


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write_file(content, name="file.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def read(write):
    """Load text or bytes as a file."""
    return lambda content, name="file.csv", **options: fitfrac.load(write(content, name), **options)


@pytest.fixture
def daily():
    """Write values as a CSV from 15 March 2020. None leaves a date out, and '' leaves it blank."""

    def text(values, header="new_cases", step=1):
        days = (dt.date(2020, 3, 15) + dt.timedelta(step * index) for index in range(len(values)))
        rows = [f"{day},{value}" for day, value in zip(days, values, strict=True) if value is not None]
        return "\n".join([f"date,{header}", *rows, ""])

    return text


@pytest.fixture
def counts():
    """A series as (days covered, count) pairs."""

    def pairs(data, name="cases"):
        series = data.series[name]
        return list(zip((series.end - series.start).tolist(), series.values.tolist(), strict=True))

    return pairs
