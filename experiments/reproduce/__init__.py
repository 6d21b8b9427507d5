"""The five papers' experiments, set beside their tables. See docs/reproduction.md."""
