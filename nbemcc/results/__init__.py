"""The plain values that the methods return, and their words."""
