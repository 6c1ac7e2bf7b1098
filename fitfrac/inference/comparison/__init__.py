"""Integer against fractional: the rivals, their scores and the verdict."""
