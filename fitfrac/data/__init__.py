"""Any case file to one validated series. Knows nothing of models."""
