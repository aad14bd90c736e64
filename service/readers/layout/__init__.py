"""From a grid of cells to a table: where the data is, what names it, and what labels it."""
