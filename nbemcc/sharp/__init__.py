"""Sharp bounds and confidence intervals: optimising a query over the models that fit."""
