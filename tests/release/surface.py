"""What programs can depend on, as JSON: Python names and arguments, commands, config keys and output fields."""

import argparse
import contextlib
import csv
import dataclasses
import functools
import importlib
import inspect
import io
import json
from pathlib import Path

import h5py

import emgbio
from emgbio import registry
from emgbio.cli.main import COMMANDS, main
from emgbio.config.compose import as_dict, compose_config, flatten

PACKAGES = ("", *(f".{name}" for name in emgbio._PUBLIC_PACKAGES))
# Keys whose children are named by the data, not by us.
NAMED_BY_DATA = {"per_class", "sensors", "features", "scores", "subjects", "sessions", "gestures", "codes", "radius"}


def arguments(function):
    """[name, kind, default] of each; the default is None where one has to be given."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """Name -> arguments of the methods that we define, and None for properties and fields."""
    found = dict.fromkeys(field.name for field in dataclasses.fields(cls)) if dataclasses.is_dataclass(cls) else {}
    for base in (base for base in cls.__mro__ if base.__module__.startswith("emgbio")):
        for name in vars(base):
            if name == "__init__" or not name.startswith("_"):
                member = getattr(cls, name)
                found[name] = arguments(member) if inspect.isroutine(member) else None
    return found


def python_names():
    names = {}
    for package in (importlib.import_module(f"emgbio{suffix}") for suffix in PACKAGES):
        for name in package.__all__:
            path, item = f"{package.__name__}.{name}", getattr(package, name)
            names[path] = None if inspect.isclass(item) else arguments(item)
            if inspect.isclass(item):
                names |= {f"{path}.{member}": found for member, found in members(item).items()}
    return names


def commands():
    """Command -> its positional arguments in order, and its options."""
    found = {}
    for name in ("train", *COMMANDS):
        parser = argparse.ArgumentParser()
        importlib.import_module(f"emgbio.cli.{name}").add_arguments(parser)
        found[name] = {
            "positional": [action.dest for action in parser._actions if not action.option_strings],
            "options": [flag for action in parser._actions for flag in action.option_strings],
        }
    return found


@functools.cache
def config_keys(choice):
    """The keys that can be set beside a choice such as model=cnn."""
    return [key for key in flatten(as_dict(compose_config([choice]))) if not key.endswith("_target_")]


def options():
    """Choice -> the keys of its own group, and those of others that it adds to the default's."""
    found = {"seed=1": (default := config_keys("seed=1"))}
    for group in registry.GROUPS:
        for choice in (f"{group}={name}" for name in registry.options(group)):
            found[choice] = [key for key in config_keys(choice) if key.startswith(f"{group}.") or key not in default]
    return found


def json_fields(content, path=""):
    if isinstance(content, list):
        return {field for item in content for field in json_fields(item, f"{path}[]")}
    if not isinstance(content, dict):
        return {path}
    by_data = path.rpartition(".")[2] in NAMED_BY_DATA
    return {field for key, item in content.items() for field in json_fields(item, f"{path}.{'*' if by_data else key}")}


def file_fields(path):
    if path.suffix == ".json":
        return json_fields(json.loads(path.read_text()))
    if path.suffix == ".csv":
        return set(next(csv.reader(path.read_text().splitlines())))
    names = set()
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            file.visit(names.add)
    return names


def run(*words):
    """The standard output of a command that has to end without an error."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([str(word) for word in words]) in (0, 1)
    return out.getvalue()


def folder_fields(folder):
    return {path.name: sorted(file_fields(path)) for path in sorted(Path(folder).glob("[!.]*")) if path.is_file()}


def printed_fields(*words):
    out = run(*words, "--json")
    return sorted(json_fields(json.loads(out.splitlines()[0] if words[0] == "stream" else out)))
