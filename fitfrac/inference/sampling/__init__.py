"""Markov chain Monte Carlo with emcee, on proposals learnt during warm-up."""
