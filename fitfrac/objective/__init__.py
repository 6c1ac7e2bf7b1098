"""Parameters, transmission curves and observation models, joined in one batched log density."""
