"""Optima, Laplace approximations, MCMC, profiles, model comparison and saved fits."""
