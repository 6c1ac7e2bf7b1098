"""Candidate models in, one posterior out: optima, Laplace approximations, MCMC and saved fits."""
