"""Finds the registrations of a package, so that adding one means adding a module and nothing else."""

import importlib
import pkgutil
from typing import TypeVar

T = TypeVar("T")


def registered(package: str, kind: type[T]) -> list[T]:
    """Every module-level instance of `kind` in the package's modules, in the order of their names."""
    found: dict[int, T] = {}
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        members = vars(importlib.import_module(f"{package}.{module.name}")).values()
        found.update((id(member), member) for member in members if isinstance(member, kind))
    return list(found.values())
