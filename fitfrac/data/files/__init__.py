"""From bytes, a workbook or a DataFrame to a table of text with a header."""
