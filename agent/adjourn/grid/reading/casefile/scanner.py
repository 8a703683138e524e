"""The words and symbols of a `.m` file, one at a time, without comments and continuations."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple, cast

from adjourn.errors import quoted
from adjourn.grid.reading.casefile.values import Budget, CaseError

Kind = Literal["number", "name", "text", "symbol", "end-of-file"]

# Every repeated group is bounded, since the regex engine keeps memory for each repetition.
_TOKEN = re.compile(
    r"""[ \t\f]*+(?:
      (?P<comment>[%\#].*)
    | (?P<continuation>\.\.\..*\n?)
    | (?P<number>(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?(?!\w))
    | (?P<name>[A-Za-z][A-Za-z0-9_]{0,200}(?!\w))
    | (?P<symbol>(?<=[\w)\]}'"])'|\.[*/^']|[=~!<>]=|&&|\|\||[-+*/^=~!<>&|:;,.()\[\]{}@\\\n])
    | (?P<text>'[^'\n]*+(?:''[^'\n]*+){0,1000}'|"[^"\n]*+(?:""[^"\n]*+){0,1000}")
    | (?P<end>\Z)
    )""",
    re.VERBOSE,
)
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_PLAIN = r"[-+.,0-9 \teEinfaINFA]"
_PLAIN_ROW = re.compile(
    rf"({_PLAIN}++(?:(?<=\.\.\.)\n{_PLAIN}++){{0,100}})(?=[;\n%#\]])"
    r"(?:[;\n][; \t\n]*+|[%#](?!\{).*+){0,1000}"
)
_ASSIGNMENT = re.compile(r"[A-Za-z][\w.]{0,200}[ \t]*+=(?!=)")
_TWO_COMMAS = re.compile(r",\s*+,")
_LONGEST_PLAIN_ROW = 1 << 20


class Token(NamedTuple):
    kind: Kind
    text: str
    line: int
    start: int
    after_space: bool


class Scanner:
    def __init__(self, text: str, budget: Budget) -> None:
        self._text = text
        self._budget = budget
        self._position = 0
        self._line = 1
        self.last_line = 1
        """The line of the token last taken, which is where a fault is when it is noticed."""
        self.next = self._scan()

    def take(self) -> Token:
        token = self.next
        self.last_line = token.line
        self.next = self._scan()
        return token

    def at(self, *symbols: str) -> bool:
        return self.next.text in symbols

    def accept(self, symbol: str) -> bool:
        found = self.next.text == symbol
        if found:
            self.take()
        return found

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.unexpected(repr(symbol))

    def name(self) -> str:
        if self.next.kind != "name":
            raise self.unexpected("a name")
        return self.take().text

    def unexpected(self, wanted: str) -> CaseError:
        ends = {"": "the end of the file", "\n": "the end of the line"}
        found = ends.get(self.next.text) or quoted(self.next.text)
        return CaseError(f"expected {wanted}, not {found}", self.next.line)

    def space_follows(self) -> bool:
        return self._text.startswith((" ", "\t", "..."), self._position)

    def assignment_comes(self) -> bool:
        return _ASSIGNMENT.match(self._text, self.next.start) is not None

    def comma_comes(self) -> bool:
        """Whether a comma comes before the open subscript closes. Nothing is taken."""
        before = self._position, self._line, self.last_line, self.next
        depth = 0
        while depth >= 0 and not self.at("") and not (depth == 0 and self.at(",")):
            depth += self.at("(") - self.at(")") + self.at("[") - self.at("]")
            self.take()
        found = depth == 0 and self.at(",")
        self._position, self._line, self.last_line, self.next = before
        return found

    def plain_rows(self) -> Iterator[tuple[list[float], int]]:
        """Take the coming matrix rows that hold only numbers, each with its line.

        Nearly all of a case file is such rows, and this is many times quicker than tokens.
        """
        position, line = self.next.start, self.next.line
        while (found := _PLAIN_ROW.match(self._text, position)) and (row := _plain(found[1])):
            self._budget.spend_item()
            self.last_line = line
            yield row, line
            line += found[0].count("\n")
            position = found.end()
        if position != self.next.start:
            self._position, self._line = position, line
            self.next = self._scan()

    def _scan(self) -> Token:
        begin = self._position
        while True:
            self._budget.spend_item()
            found = _TOKEN.match(self._text, self._position)
            if found is None:
                raise self._unreadable()
            kind = found.lastgroup or ""
            text, start, line = found[kind], found.start(kind), self._line
            self._position = found.end()
            self._line += text.endswith("\n")
            if kind == "comment":
                self._skip_block_comment(start)
            elif kind != "continuation":
                kind = "end-of-file" if kind == "end" else kind
                return Token(cast(Kind, kind), text, line, start, start > begin)

    def _skip_block_comment(self, start: int) -> None:
        """`%{` and `%}`, each alone on its line, enclose a comment. They nest."""
        line_start = self._text.rfind("\n", 0, start) + 1
        opening = _BLOCK_MARK.match(self._text, line_start)
        if opening is None or opening[1] == "}":
            return
        depth = 0
        for mark in _BLOCK_MARK.finditer(self._text, line_start):
            self._budget.spend_item()
            depth += 1 if mark[1] == "{" else -1
            if depth == 0:
                self._line += self._text.count("\n", start, mark.end())
                self._position = mark.end()
                return
        raise CaseError("this block comment is never closed", self._line)

    def _unreadable(self) -> CaseError:
        rest = self._text[self._position :].lstrip(" \t\f").partition("\n")[0]
        if rest.startswith(("'", '"')):
            return CaseError(f"the closing quote of {quoted(rest)} is missing", self._line)
        return CaseError(f"cannot read {quoted(rest)}", self._line)


def _plain(row: str) -> list[float]:
    """The numbers of a row; none if it needs the full grammar, as `1 - 2` does."""
    if len(row) > _LONGEST_PLAIN_ROW or ("," in row and _TWO_COMMAS.search(row)):
        return []
    try:
        return list(map(float, row.replace("...\n", " ").replace(",", " ").split()))
    except ValueError:
        return []
