"""Package exports that are imported on first use, so that `emgbio --help` never waits for PyTorch."""

import importlib
from collections.abc import Callable, Collection, Mapping
from typing import Any


def exports(package: str, homes: Mapping[str, str], packages: Collection[str] = ()) -> Callable[[str], Any]:
    """A module-level `__getattr__` that finds each name in its home, a module relative to `package`.

    The subpackages named in `packages` can be reached without an import of their own.
    """

    def find(name: str) -> Any:
        if name in packages:
            return importlib.import_module(f"{package}.{name}")
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{homes[name]}"), name)

    return find
