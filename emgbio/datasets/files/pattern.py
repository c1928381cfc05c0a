"""Labels from the paths of files, by a pattern such as "{subject}/{gesture}_{repetition}.csv"."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from emgbio.datasets.files.entries import FIELDS, Entry
from emgbio.errors import EmgbioError, suggestion

_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*+)")


class PathPattern:
    """Fields and `*` stay within one folder or file name; `**/` stands for any number of folders."""

    def __init__(self, text: str) -> None:
        plain = unicodedata.normalize("NFC", text).replace("\\", "/").removeprefix("./")
        self._tokens = [token for token in _TOKEN.split(plain) if token]
        for token, following in zip(self._tokens, [*self._tokens[1:], ""], strict=True):
            if _is_field(token) and token[1:-1] not in FIELDS:
                raise EmgbioError(f"dataset.pattern has the unknown field {token}. {suggestion(token[1:-1], FIELDS)}")
            if not _is_field(token) and re.search("[{}]", token):
                raise EmgbioError(f"dataset.pattern has an unmatched brace in {token!r}. Write fields as {{subject}}.")
            if _is_field(token) and _is_field(following) and following != "{repetition}":
                raise EmgbioError(
                    f"dataset.pattern has nothing between {token} and {following}, so it cannot tell where "
                    "one ends. Put the separating text between them, or use dataset.manifest."
                )
        self._numbered = self._compile(r"[^/]+?", r"\d+")
        self._named = self._compile(r"[^/]+?", r"[^/]+?")
        self._greedy = self._compile(r"[^/]+", r"(?<!\d)\d+")

    def entries(self, files: Mapping[str, Path], notes: list[str]) -> list[Entry]:
        """An entry for each file that matches. Repetitions are numbers, unless no file has one."""
        for expression in (self._numbered, self._named):
            if matches := {name: match for name in files if (match := expression.fullmatch(name))}:
                break
        for name, match in matches.items():
            if (other := self._greedy.fullmatch(name)) and other.groupdict() != match.groupdict():
                labels = ", ".join(f"{field} {value!r}" for field, value in match.groupdict().items())
                notes.append(f"Names such as {name} fit dataset.pattern in more than one way. Read as {labels}.")
                break
        return [
            Entry(files[name], name, *(match.groupdict().get(field, "").strip() for field in FIELDS))  # type: ignore[arg-type]
            for name, match in matches.items()
            if not (name.endswith(".dat") and f"{name[:-4]}.hea" in matches)
        ]

    def _compile(self, text: str, repetition: str) -> re.Pattern[str]:
        pieces = []
        for index, token in enumerate(self._tokens):
            field = token[1:-1]
            if _is_field(token) and token in self._tokens[:index]:
                pieces.append(f"(?P={field})")
            elif _is_field(token):
                pieces.append(f"(?P<{field}>{repetition if field == 'repetition' else text})")
            elif token.startswith("*"):
                pieces.append("(?:[^/]+/)*" if token == "**/" else "[^/]*?")
            else:
                pieces.append(re.escape(token))
        return re.compile("".join(pieces), re.IGNORECASE)


def _is_field(token: str) -> bool:
    return token.startswith("{") and token.endswith("}")
