"""The IPython extension: magics and their completion."""
