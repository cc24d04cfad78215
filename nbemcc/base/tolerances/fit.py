"""When a model counts as fitting best, and as giving a query a value."""

TIE = 10
"""Log-likelihoods within this many of EM's stopping gaps are equal, since two runs may each stop short."""
CLEARLY_BETTER = 1e3
"""A rise of this many stopping gaps is another maximum, which neither rounding nor stopping explains."""
SAVED_LIKELIHOOD = 1e-6
"""How far a saved log-likelihood may be from the one computed again, which another machine may round otherwise."""
SOLVER_ZERO = 1e-12
"""A smaller chance in a solver's point is its rounding of 0."""
REVIVED_CHANCE = 1e-9
"""What is added to every chance of a point that EM could not polish, since EM never moves a chance of 0."""
RAREST_EVIDENCE = 1e-6
"""Evidence counts as impossible in a model that gives it less than this share of its best-known chance."""
SHORT_OF_LIMIT = 1e-5
"""The share of the way back from a point with impossible evidence. It is above `RAREST_EVIDENCE`, so that is enough."""
SAME_PROBABILITY = 1e-3
"""The relative difference in a record's probability that EM's stopping rule can leave."""
SLIVER = 1e-10
"""A shorter arc of a coupling is what rounding leaves between two equal offsets."""
