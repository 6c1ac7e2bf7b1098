"""Forecasting many regions, on local processes or a Dask cluster, into a folder that can be resumed."""
