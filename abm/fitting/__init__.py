"""From bioassay data to parameters: likelihoods, optimiser, profiles and goodness of fit."""
