"""`python -m app` is the `tranchery` command."""

from app.cli import main

main()
