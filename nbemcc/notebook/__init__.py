"""The IPython extension: magics, their completion, and the panels."""
