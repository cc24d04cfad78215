"""Sharp bounds: optimising a query over the models that fit best."""
