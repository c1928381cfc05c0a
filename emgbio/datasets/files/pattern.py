"""Labels from the paths of files, by a pattern such as "{subject}/{gesture}_{repetition}.csv"."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from pathlib import Path

from emgbio.datasets.chronology import WHOLE_DATE
from emgbio.datasets.files.entries import CHANNEL, FIELDS, Entry, relabel
from emgbio.datasets.files.headings import field_of
from emgbio.errors import EmgbioError
from emgbio.formats import companions

_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*+)")
_MISSPELT = 0.8  # "subjct" and "gesutre" are nearer than this; "posture" and "object" are not


class PathPattern:
    """Fields and `*` stay within one folder or file name; `**/` stands for any number of folders.

    A field that looks like a slip for one of ours is refused, unless it is among the `declared` ones.
    """

    def __init__(self, text: str, declared: Collection[str] = (), key: str = "dataset.pattern") -> None:
        plain = unicodedata.normalize("NFC", text).replace("\\", "/").removeprefix("./")
        self._tokens = [token for token in _TOKEN.split(plain) if token]
        self.fields = list(dict.fromkeys(token[1:-1] for token in self._tokens if _is_field(token)))
        for name in self.fields:
            _check_field(name, self.fields, declared, key)
        for token, following in pairwise([*self._tokens, ""]):
            if not _is_field(token) and re.search("[{}]", token):
                raise EmgbioError(f"{key} has an unmatched brace in {token!r}. Write fields as {{subject}}.")
            if _is_field(token) and _is_field(following) and following != "{repetition}":
                raise EmgbioError(
                    f"{key} has nothing between {token} and {following}, so it cannot tell where "
                    "one ends. Put the separating text between them, or use dataset.manifest."
                )
        self._numbered = self._compile(r"[^/]+?", r"\d+")
        self._named = self._compile(r"[^/]+?", r"[^/]+?")
        self._greedy = self._compile(r"[^/]+", r"(?<!\d)\d+")

    def matches(self, names: Collection[str], notes: list[str]) -> dict[str, dict[str, str]]:
        """The labels of each name that matches. Repetitions are numbers, unless no name has one."""
        for expression in (self._numbered, self._named):
            if matches := {name: match.groupdict() for name in names if (match := expression.fullmatch(name))}:
                break
        for name, found in matches.items():
            if (other := self._greedy.fullmatch(name)) and other.groupdict() != found:
                labels = ", ".join(f"{field} {value!r}" for field, value in found.items())
                notes.append(f"Names such as {name} fit dataset.pattern in more than one way. Read as {labels}.")
                break
        return {name: {field: value.strip() for field, value in found.items()} for name, found in matches.items()}

    def entries(self, files: Mapping[str, Path], notes: list[str]) -> list[Entry]:
        """An entry for each recording that matches."""
        matches = self.matches(files, notes)
        return [relabel(Entry(files[name], name), matches[name]) for name in one_per_recording(matches, files)]

    def without_channel(self, name: str) -> str:
        """What a matching name has in common with those of the other channels."""
        match = self._numbered.fullmatch(name) or self._named.fullmatch(name)
        assert match is not None
        start, stop = match.span(CHANNEL)
        after = name[stop:]
        if self._tokens.count(f"{{{CHANNEL}}}") > 1:
            after = after.replace(match[CHANNEL], "")
        return f"{name[:start]}*{after}".casefold()

    def _compile(self, text: str, repetition: str) -> re.Pattern[str]:
        pieces, special = [], {"repetition": repetition, "session": f"{WHOLE_DATE}|{text}"}
        for index, token in enumerate(self._tokens):
            field = token[1:-1]
            if _is_field(token) and token in self._tokens[:index]:
                pieces.append(f"(?P={field})")
            elif _is_field(token):
                pieces.append(f"(?P<{field}>{special.get(field, text)})")
            elif token.startswith("*"):
                pieces.append("(?:[^/]*/)*" if token == "**/" else "[^/]*?")
            else:
                pieces.append(re.escape(token))
        return re.compile("".join(pieces), re.IGNORECASE)


def one_per_recording(names: Iterable[str], files: Mapping[str, Path]) -> list[str]:
    """Of the files that make up one recording, such as a header and its samples, only one: the header if named."""
    chosen: dict[Path, str] = {}
    for name in names:
        header = companions(files[name])[0]
        if header not in chosen or header == files[name]:
            chosen[header] = name
    return list(chosen.values())


def _is_field(token: str) -> bool:
    return token.startswith("{") and token.endswith("}")


def _check_field(name: str, fields: list[str], declared: Collection[str], key: str) -> None:
    if not name.isidentifier():
        raise EmgbioError(f"{key} has the unknown field {{{name}}}. Name a field with one word, such as {{position}}.")
    if name in (*FIELDS, CHANNEL, *declared):
        return
    word = name.casefold()
    meant = difflib.get_close_matches(word, (*FIELDS, CHANNEL), n=1, cutoff=_MISSPELT)
    meant += [
        field
        for field in (*FIELDS, CHANNEL)
        if field not in fields and (field.startswith(word) or field_of(word) == field)
    ]
    if meant:
        raise EmgbioError(
            f"{key} has the unknown field {{{name}}}. Did you mean {{{meant[0]}}}? If it is a further label of your "
            f"own, say so with 'dataset.fields=[{name}]'."
        )
