"""Text files, from bytes to cells."""
