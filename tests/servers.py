"""Real server processes for tests. The benchmarks start theirs the same way."""

from benchmarks.harness import SPIKEGAP, Server, free_port

__all__ = ["SPIKEGAP", "Server", "free_port"]
