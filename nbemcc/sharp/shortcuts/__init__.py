"""Cheap proofs, which are tried before any relaxation of the whole program."""
