"""From a table with holes to the complete matrix that is decomposed."""
