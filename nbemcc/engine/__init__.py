"""Arrays only: circuits, likelihoods, EM and linear programs."""
