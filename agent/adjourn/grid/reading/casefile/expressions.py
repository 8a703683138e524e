"""Evaluating one expression of a `.m` file as it is read."""

from collections.abc import Iterator
from contextlib import contextmanager

from adjourn.grid.reading.casefile import arithmetic, indexing
from adjourn.grid.reading.casefile.constants import DCLINE_COLUMNS
from adjourn.grid.reading.casefile.scanner import Scanner
from adjourn.grid.reading.casefile.unmodelled import CALLBACKS, TOGGLES, toggled
from adjourn.grid.reading.casefile.values import (
    Budget,
    CaseError,
    Matrix,
    Opaque,
    Struct,
    Value,
    cell_array,
    check_nesting,
    describe,
    scalar,
)

_LOOSEST_FIRST = ("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./")
_RANK = {symbol: rank for rank, level in enumerate(_LOOSEST_FIRST) for symbol in level.split()}
_SIGNS = ("-", "+", "~", "!")

HOW_TO_FLATTEN = "Files are read, never run: load the case in MATPOWER and write it with savecase"


class Expressions:
    def __init__(self, scanner: Scanner, variables: Struct, budget: Budget) -> None:
        self._scanner = scanner
        self._variables = variables
        self._budget = budget
        self._depth = 0
        self._in_brackets = False
        self._ends: list[int] = []

    def evaluate(self, rank: int = 0) -> Value:
        """The coming expression, as far as its operators bind at least as tightly as `rank`."""
        value = self._signed()
        while self._operator_rank() >= rank:
            symbol = self._scanner.take().text
            right = self.evaluate(_RANK[symbol] + 1)
            if symbol != ":":
                value = arithmetic.binary(symbol, value, right, self._budget)
            elif self._scanner.accept(":"):
                value = arithmetic.span(value, right, self.evaluate(_RANK[":"] + 1), self._budget)
            else:
                value = arithmetic.span(value, scalar(1), right, self._budget)
        return value

    def subscripts(self, matrix: Matrix) -> list[indexing.Subscript]:
        """Read `(rows, columns)` or `(places)`."""
        subscripts: list[indexing.Subscript] = []
        self._scanner.expect("(")
        # What `end` means in the first subscript depends on whether there is a second.
        ends = matrix.numbers.shape if self._scanner.comma_comes() else (matrix.numbers.size,)
        with self._nested(in_brackets=False):
            for end in ends:
                if subscripts:
                    self._scanner.expect(",")
                self._ends.append(end)
                subscripts.append(None if self._scanner.accept(":") else self.evaluate())
                self._ends.pop()
        self._scanner.expect(")")
        return subscripts

    @contextmanager
    def _nested(self, in_brackets: bool) -> Iterator[None]:
        outer, self._in_brackets = self._in_brackets, in_brackets
        self._depth += 1
        check_nesting(self._depth)
        yield
        self._depth -= 1
        self._in_brackets = outer

    def _parted(self) -> bool:
        """Whether a space ends the element, as it does between brackets."""
        return self._in_brackets and self._scanner.next.after_space

    def _operator_rank(self) -> int:
        # [1 -2] has two elements; [1 - 2] and [1-2] have one.
        if self._scanner.at("+", "-") and self._parted() and not self._scanner.space_follows():
            return -1
        return _RANK.get(self._scanner.next.text, -1)

    def _signed(self, exponent: bool = False) -> Value:
        """-2^2 is -4, 2^-1 is a half, and 2^3^2 is 64."""
        if self._scanner.at(*_SIGNS):
            sign = self._scanner.take().text
            with self._nested(self._in_brackets):
                return arithmetic.unary(sign, self._signed(exponent), self._budget)
        value = self._operand()
        while not exponent and self._scanner.at("^", ".^", "'", ".'"):
            symbol = self._scanner.take().text
            if symbol.endswith("'"):
                value = arithmetic.unary(symbol, value, self._budget)
            else:
                value = arithmetic.binary(symbol, value, self._signed(exponent=True), self._budget)
        return value

    def _operand(self) -> Value:
        scanner = self._scanner
        if scanner.next.kind == "text":
            text = scanner.take().text
            return text[1:-1].replace(text[0] * 2, text[0])
        self._budget.spend_term()
        if scanner.next.kind == "number":
            return scalar(float(scanner.take().text.lower().replace("d", "e")))
        if scanner.next.kind == "name":
            return self._parts_of(self._named(scanner.take().text))
        if scanner.at("[", "{"):
            with self._nested(in_brackets=True):
                return self._matrix() if scanner.at("[") else self._cell_array()
        if not scanner.accept("("):
            raise scanner.unexpected("a value")
        with self._nested(in_brackets=False):
            value = self.evaluate()
        scanner.expect(")")
        return value

    def _named(self, name: str) -> Value:
        value = self._variables.get(name)
        # Only a struct is found in another letter case: pf and PF are both in use, for two things.
        if value is not None and (name in self._variables.fields or isinstance(value, Struct)):
            return value
        word = name.lower()
        if word == "end" and self._ends:
            return scalar(self._ends[-1])
        if word == "idx_dcline":
            columns = Struct()
            for column, number in DCLINE_COLUMNS.items():
                self._budget.spend_item()
                columns.set(column, scalar(number))
            return columns
        if word == "add_userfcn":
            raise CaseError(CALLBACKS)
        if word not in arithmetic.FUNCTIONS and word not in TOGGLES:
            raise CaseError(f"{name} is not a variable or a function known here. {HOW_TO_FLATTEN}")
        arguments: list[Value] = []
        if not self._parted() and self._scanner.accept("("):
            with self._nested(in_brackets=False):
                while not self._scanner.at(")") and (not arguments or self._scanner.accept(",")):
                    arguments.append(self.evaluate())
            self._scanner.expect(")")
        if word in TOGGLES:
            case = toggled(word, arguments)
            self._budget.spend_item(len(case.fields))
            return case
        return arithmetic.call(word, arguments, self._budget)

    def _parts_of(self, value: Value) -> Value:
        while self._scanner.at(".", "(") and not self._parted():
            if isinstance(value, Matrix) and self._scanner.at("("):
                value = indexing.select(value, self.subscripts(value), self._budget)
            elif isinstance(value, Struct) and self._scanner.accept("."):
                name = self._scanner.name()
                if (found := value.get(name)) is None:
                    raise CaseError(f"the field {name} has not been set")
                value = found
            else:
                raise CaseError(f"cannot take this part of {describe(value)}")
        return value

    def _matrix(self) -> Value:
        opened = self._scanner.take().line
        builder = indexing.MatrixBuilder(self._budget)
        texts = False
        while True:
            for row, line in self._scanner.plain_rows():
                builder.add_plain(row, line)
            if self._scanner.accept("]"):
                matrix = builder.build()
                return Opaque("text in brackets") if texts else matrix
            line = self._scanner.next.line
            parts = self._row("]", opened)
            if any(isinstance(part, str | Opaque) for part in parts):
                texts = True
            else:
                builder.add(parts, line)

    def _cell_array(self) -> Opaque:
        opened = self._scanner.take().line
        rows = []
        while not self._scanner.accept("}"):
            rows.append(self._row("}", opened))
        return cell_array(rows)

    def _row(self, closing: str, opened: int) -> list[Value]:
        """The elements up to the end of the row, which is taken unless it is the bracket."""
        scanner = self._scanner
        parts: list[Value] = []
        while not scanner.at(";", "\n", closing):
            parts.append(self._element(closing, opened))
            if not (scanner.accept(",") or self._parted() or scanner.at(";", "\n", closing, "")):
                raise scanner.unexpected(f"a space, a comma or {closing}")
        if not scanner.at(closing):
            scanner.take()
        return parts

    def _element(self, closing: str, opened: int) -> Value:
        if self._scanner.at("") or self._scanner.assignment_comes():
            raise CaseError(f"the closing {closing} is missing", opened)
        return self.evaluate()
