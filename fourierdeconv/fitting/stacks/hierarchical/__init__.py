"""Fitting a stack as one experiment, by a nonlinear mixed-effects model.

Areas and baselines are free in every spectrum. Each position, width and shape is the stack's, plus a random
deviation whose variance the marginal likelihood decides (Lindstrom and Bates, Biometrics 46, 673, 1990). All
that is learnt from a sample. Each spectrum is then fitted alone in the light of it.
"""
