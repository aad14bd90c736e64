"""Count the spikes of a data set."""
