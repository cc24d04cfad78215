"""EMCC: its starts, its runs and the fit that they make."""
