"""Linear and polynomial programs, on arrays alone."""
