"""Understanding one cell: a header, a number or a date."""
