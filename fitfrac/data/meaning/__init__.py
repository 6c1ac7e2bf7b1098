"""From published figures to new counts over true intervals, with every repair recorded."""
