"""Durable simulation jobs: a ledger on disk, a runner that leases jobs from it, and executors for their chunks."""
