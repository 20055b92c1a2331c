"""Code and values that exist only in a running Python, such as a notebook's."""
