"""How a model is called: here, or in a process whose crash or stall costs one replicate."""
