"""`tranchery compile`."""

import typer

from app.logs import configure_logs


def register(cli: typer.Typer) -> None:
    cli.command("compile")(compile_kernels)


def compile_kernels() -> None:
    """Compile every kernel now, by running every example, so that no request waits for the compiler."""
    from app.calculations.registry import every_example
    from app.running.warm_up import warm_up
    from pricing.numerics.kernel_cache import cache_root

    configure_logs("info")
    examples = every_example()
    warm_up(examples)
    typer.echo(f"Ran {len(examples)} examples. The compiled code is in {cache_root()}.")
