"""Which charts each kind of result has. Every module here is discovered."""
