"""Cross-fitted dual bounds, for samples whose strata are too small to speak for themselves. See docs/covariates.md."""
