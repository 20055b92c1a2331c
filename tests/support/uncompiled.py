def in_python(fun):
    """The same function with a side effect, so that it cannot be compiled."""
    calls = [0]

    def counted(t, y):
        calls[0] += 1
        return fun(t, y)

    return counted
