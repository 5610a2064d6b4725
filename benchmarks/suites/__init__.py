"""One module a suite, each with `rows() -> Iterator[Row]`."""
