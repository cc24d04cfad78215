"""The global minimum of a function that is linear in each of several blocks of chances, by outer approximation."""
