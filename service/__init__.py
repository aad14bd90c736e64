"""Everything that touches the outside: HTTP, files, the job ledger and the terminal."""
