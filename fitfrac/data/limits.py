"""The largest input that is read. Anything larger is refused before it is parsed."""

from fitfrac.support.errors import InputError

MAX_BYTES = 512 * 2**20
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_WORKBOOK_CELLS = 5_000_000
MAX_DAYS = 73_050  # 200 years
MAX_COUNT = 1e15


def require_within(name: str, size: int, limit: int, unit: str) -> None:
    """Refuse input whose `size` passes `limit`."""
    if size > limit:
        raise InputError(
            f"{name} is too large: it passes the limit of {limit:,} {unit}. Cut it down to the part that you need."
        )
