"""What a program can rely on besides the HTTP API: the library's names, the command line and the settings."""

import dataclasses
import importlib
import inspect
import pkgutil

import typer.main

import app.examples
import pricing
from app.cli import create_cli
from app.settings import Limits, Settings

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def call_surface(label, function):
    """A line for each way to pass each parameter, and one for each that may be left out."""
    yield label
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind in _POSITIONAL:
            yield f"{label} takes {name} at {place}"
        yield f"{label} takes {name}"
        if parameter.default is not parameter.empty:
            plain = isinstance(parameter.default, bool | int | float | str | None)
            yield f"{label} defaults {name}" + (f" to {parameter.default!r}" if plain else "")


def demands(label, function):
    """A line for each parameter that a caller must give. A later version may add none."""
    for name, parameter in inspect.signature(function).parameters.items():
        variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if parameter.default is parameter.empty and not variadic:
            yield f"{label} needs {name}"


def _value_surface(label, value):
    if not callable(value) or getattr(value, "__init__", None) is Exception.__init__:
        yield label
        return
    yield from call_surface(label, value)
    yield from demands(label, value)
    if not inspect.isclass(value):
        return
    if dataclasses.is_dataclass(value):
        yield from (f"{label}.{field.name}" for field in dataclasses.fields(value) if not field.name.startswith("_"))
    yield from (f"{label} needs an implementation of {name}" for name in getattr(value, "__abstractmethods__", ()))
    for name, member in inspect.getmembers(value):
        if name.startswith("_") or hasattr(Exception, name):
            continue
        if inspect.isroutine(member) and not inspect.ismethoddescriptor(member):
            yield from call_surface(f"{label}.{name}", member)
            yield from demands(f"{label}.{name}", member)
        else:
            yield f"{label}.{name}"


def _library():
    for name in pricing.__all__:
        yield from _value_surface(f"pricing.{name}", getattr(pricing, name))


def _examples():
    """The manual imports these."""
    for found in pkgutil.iter_modules(app.examples.__path__, "app.examples."):
        for name, value in vars(importlib.import_module(found.name)).items():
            own = inspect.isfunction(value) and value.__module__ == found.name
            if not name.startswith("_") and (own or name.isupper()):
                yield from _value_surface(f"{found.name}.{name}", value)


def _command(label, command):
    yield label
    for parameter in command.params:
        yield from (f"{label} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
        if parameter.required:
            yield f"{label} needs {parameter.name}"
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _command(f"{label} {name}", subcommand)


def _settings():
    return (f"TRANCHERY_{name.upper()}" for name in (*Settings.model_fields, *Limits.model_fields) if name != "limits")


def surface():
    return {*_library(), *_examples(), *_command("tranchery", typer.main.get_command(create_cli())), *_settings()}


def breaks(recorded, today):
    """What has gone, and what something recorded now needs that it did not."""
    lost = {line for line in recorded - today if " needs " not in line}
    return sorted(lost | {line for line in today - recorded if line.partition(" needs ")[0] in recorded})
