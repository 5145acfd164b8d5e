"""One module for each command, named after it and holding a function ``command``.

These modules load for ``cellwire --help``, so each imports its work inside the function.
"""
