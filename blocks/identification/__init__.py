"""Finding a cell's equivalent circuit while it runs."""
