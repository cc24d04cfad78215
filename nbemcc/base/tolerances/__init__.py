"""Every numerical tolerance, with its reason: one module for each method."""
