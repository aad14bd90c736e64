"""Single cells: how numbers and dates are spelled, and the grid that holds them."""
