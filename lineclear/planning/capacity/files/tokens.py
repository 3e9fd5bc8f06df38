"""The words of the free-layout text files: usage, infrastructure and routes."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple, TypeVar

from lineclear.inputs.errors import InputError, brief, suggestion
from lineclear.planning.capacity.constants import LARGEST_NUMBER

Item = TypeVar("Item")

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Token(NamedTuple):
    text: str
    line: int
    is_symbol: bool = False


class Tokens:
    """A cursor over a file's words. Keywords match in any letter case; a name may be quoted."""

    def __init__(self, text: str, file: object, symbols: str) -> None:
        self.file = file
        self._tokens = list(self._split(text, re.escape(symbols)))
        self._next = 0
        if not self._tokens:
            raise InputError(f"{file}: the file is empty")

    def __bool__(self) -> bool:
        return self._next < len(self._tokens)

    def error(self, cause: str, at: Token | None = None) -> InputError:
        """An error at a token, by default the next."""
        at = at or self._tokens[min(self._next, len(self._tokens) - 1)]
        return InputError(f"{self.file}, line {at.line}: {cause}")

    def sees(self, *words: str) -> bool:
        return bool(self) and self._tokens[self._next].text.lower() in words

    def sees_number(self) -> bool:
        return bool(self) and bool(_NUMBER.fullmatch(self._tokens[self._next].text))

    def skip(self, word: str) -> bool:
        """Pass `word` if it comes next."""
        found = self.sees(word)
        self._next += found
        return found

    def keyword(self, *words: str) -> str:
        if not self.sees(*words):
            raise self._unexpected(" or ".join(map(repr, words)), words)
        return self.take("a keyword").text.lower()

    def take(self, what: str) -> Token:
        if not self:
            raise self._unexpected(what)
        self._next += 1
        return self._tokens[self._next - 1]

    def name(self, what: str) -> Token:
        if self and self._tokens[self._next].is_symbol:
            raise self._unexpected(what)
        return self.take(what)

    def number(self, what: str, least: float = 0.0) -> float:
        if not self.sees_number():
            raise self._unexpected(f"a number for {what}")
        token = self.take(what)
        if not least <= float(token.text) <= LARGEST_NUMBER:
            wanted = f"from {least:g} to {LARGEST_NUMBER:g}"
            raise self.error(f"{what} must be {wanted}, not {brief(token.text)}", token)
        return float(token.text)

    def items(self, brackets: str, item: Callable[[], Item]) -> list[Item]:
        """A list between the two `brackets`, with or without commas."""
        self.keyword(brackets[0])
        found = []
        while not self.skip(brackets[1]):
            found.append(item())
            self.skip(",")
        return found

    def _unexpected(self, wanted: str, keywords: Collection[str] = ()) -> InputError:
        if not self:
            return self.error(f"expected {wanted}, but the file ends")
        found = self._tokens[self._next].text
        hint = suggestion(found, keywords) if len(keywords) > 1 else ""
        if found == "," and self._next and _NUMBER.fullmatch(self._tokens[self._next - 1].text):
            hint = "should that be a decimal point?"
        ending = f"; {hint}" if hint.endswith("?") else ""
        return self.error(f"expected {wanted}, not {brief(found)}{ending}")

    def _split(self, text: str, symbols: str) -> Iterator[Token]:
        pattern = (
            r"(?P<gap>[\s\u200b\ufeff\x1a]+|//[^\n]*|/\*.*?\*/)|(?P<open>/\*)"
            r'|["“](?P<quoted>[^"”\n]*)["”]'
            rf"|(?P<symbol>[{symbols}])"
            rf"|(?P<word>(?:[^\s\u200b\ufeff\x1a/{symbols}]|/(?![/*]))+)"
        )
        line = 1
        for match in re.finditer(pattern, text, re.DOTALL):
            kind = match.lastgroup or "gap"
            if kind == "open":
                raise self.error("this comment is never closed", Token("", line))
            if kind != "gap":
                yield Token(match[kind], line, kind == "symbol")
            line += match[0].count("\n")
