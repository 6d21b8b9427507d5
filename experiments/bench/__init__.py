"""The speed benchmark: `make bench`. docs/performance.md explains it."""
