"""Finding the dates, regions and counts in a table, whichever way it is laid out."""
