"""Digests of code, which key the store, the compile cache and the drawn products."""
