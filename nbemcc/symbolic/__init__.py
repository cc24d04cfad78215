"""What can be said before the data are in: bounds as formulas, and the worth of a further study."""
