"""EMCC from end to end: starts, runs, the fit and its compatibility."""
