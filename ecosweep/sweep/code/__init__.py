"""A model's code: finding it, loading it, calling it and watching it."""
