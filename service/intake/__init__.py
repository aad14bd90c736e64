"""From an HTTP request to checked options and a table."""
