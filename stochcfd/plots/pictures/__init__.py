"""One module per picture. Each has `draw(runs) -> Figure | None`, and None means it does not apply."""
