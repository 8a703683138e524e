"""The statements of a `.m` case file: assignments and `if`. Any other is refused with its line.

No library does this job. matpowercaseframes, which pandapower also reads through, finds the
matrices with regular expressions and passes over other statements, so a feeder file's loads
stay in kW with no warning. Running the file in Octave or MATLAB would run whatever is in it.
"""

from collections.abc import Sequence

import numpy as np

from adjourn.grid.reading.casefile import indexing
from adjourn.grid.reading.casefile.constants import INDEX_FUNCTIONS
from adjourn.grid.reading.casefile.expressions import HOW_TO_FLATTEN, Expressions
from adjourn.grid.reading.casefile.scanner import Scanner
from adjourn.grid.reading.casefile.values import (
    Budget,
    CaseError,
    Matrix,
    Struct,
    Value,
    check_nesting,
    describe,
    numbers_of,
    scalar,
)

_VERSION_1_OUTPUTS = ("basemva", "bus", "gen", "branch", "areas", "gencost")
_SEPARATORS = (";", ",", "\n")
_BLOCKS = ("if", "for", "parfor", "while", "switch", "try")
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")


def read_script(text: str) -> Struct:
    """What a function file returns, or all the variables of a script."""
    budget = Budget()
    scanner = Scanner(text, budget)
    try:
        with np.errstate(all="ignore"):
            return _Script(scanner, budget).read()
    except CaseError as error:
        error.line = error.line or scanner.last_line
        raise


class _Script:
    def __init__(self, scanner: Scanner, budget: Budget) -> None:
        self._scanner = scanner
        self._budget = budget
        self._variables = Struct()
        self._expressions = Expressions(scanner, self._variables, budget)
        self._returned = False

    def read(self) -> Struct:
        outputs = self._header() if self._coming_word() == "function" else []
        self._block(0)
        if not self._returned and self._coming_word() in ("end", "endfunction"):
            self._scanner.take()
        # Further functions can only matter if they are called, and a call is refused.
        if not (self._returned or self._coming_word() == "function" or self._scanner.at("")):
            raise self._scanner.unexpected("the end of the file")
        returned = Struct()
        for place, name in enumerate(outputs):
            if (value := self._variables.get(name)) is not None:
                by_place = name.lower() not in _VERSION_1_OUTPUTS and len(outputs) in (4, 6)
                returned.set(_VERSION_1_OUTPUTS[place] if by_place else name, value)
        return returned if returned.fields else self._variables

    def _coming_word(self) -> str:
        """The first word of the next statement."""
        while self._scanner.at(*_SEPARATORS):
            self._scanner.take()
        return self._scanner.next.text.lower()

    def _header(self) -> list[str]:
        scanner = self._scanner
        scanner.take()
        outputs = self._names() if scanner.at("[") else [scanner.name()]
        if not scanner.accept("="):
            outputs = []
        # MATLAB goes by the file's name, so this one is often not a valid name at all.
        while not scanner.at(*_SEPARATORS, "(", ""):
            scanner.take()
        if scanner.accept("("):
            while not scanner.at(")", "\n", ""):
                scanner.take()
            scanner.expect(")")
        return outputs

    def _names(self) -> list[str]:
        self._scanner.expect("[")
        names = []
        while not self._scanner.accept("]"):
            names.append("~" if self._scanner.accept("~") else self._scanner.name())
            self._scanner.accept(",")
        return names

    def _block(self, depth: int) -> None:
        check_nesting(depth)
        while not self._returned:
            word = self._coming_word()
            if word in ("", "function", "else", "elseif", *_ENDS):
                return
            if word == "if":
                self._conditional(depth)
                continue
            if word == "[":
                self._unpack()
            elif word == "return":
                self._scanner.take()
                self._returned = True
            elif word == "define_constants":
                self._scanner.take()
                for columns in INDEX_FUNCTIONS.values():
                    self._define(list(columns), list(columns.values()))
            else:
                self._assignment()
            if not self._scanner.at(*_SEPARATORS, ""):
                raise self._scanner.unexpected("the end of the statement")

    def _conditional(self, depth: int) -> None:
        opened = self._scanner.next.line
        done = False
        while (word := self._scanner.take().text.lower()) not in _ENDS:
            if word not in ("if", "elseif", "else"):
                raise CaseError("this if has no end", opened)
            if not done and (word == "else" or self._holds()):
                done = True
                self._block(depth + 1)
                if self._returned:
                    return
            else:
                self._pass_over_branch()

    def _holds(self) -> bool:
        condition = numbers_of(self._expressions.evaluate())
        self._budget.spend_numbers(condition.size)
        return bool(condition.size and condition.all())

    def _pass_over_branch(self) -> None:
        """Move to the else, elseif or end of a branch that MATLAB would not take either."""
        blocks = brackets = 0
        previous = ""
        while word := self._scanner.next.text.lower():
            brackets += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
            if brackets == 0 and previous != ".":
                if blocks == 0 and word in ("else", "elseif", *_ENDS):
                    return
                blocks += (word in _BLOCKS) - (word in _ENDS)
            previous = self._scanner.take().text

    def _unpack(self) -> None:
        """`[PQ, PV, ...] = idx_bus`, or `[rows, columns] = size(...)`."""
        names = self._names()
        self._scanner.expect("=")
        function = self._scanner.next.text.lower()
        if function in INDEX_FUNCTIONS:
            self._scanner.take()
            if self._scanner.accept("("):
                self._scanner.expect(")")
            self._define(names, list(INDEX_FUNCTIONS[function].values()))
        elif function == "size" and len(names) == 2:
            self._define(names, numbers_of(self._expressions.evaluate()).ravel().tolist())
        else:
            raise CaseError(f"cannot evaluate this assignment to several names. {HOW_TO_FLATTEN}")

    def _define(self, names: list[str], numbers: Sequence[float]) -> None:
        if len(names) > len(numbers):
            raise CaseError(f"{len(names)} names are given for {len(numbers)} values")
        for name, number in zip(names, numbers, strict=False):
            self._budget.spend_item()
            self._variables.set(name, scalar(number))

    def _assignment(self) -> None:
        scanner = self._scanner
        line = scanner.next.line
        if scanner.next.kind != "name":
            raise scanner.unexpected("an assignment")
        holder, name = self._variables, scanner.take().text
        refusal = CaseError(f"cannot evaluate this {name} statement. {HOW_TO_FLATTEN}", line)
        depth = 0
        while scanner.accept("."):
            check_nesting(depth := depth + 1)
            holder, name = self._inner_struct(holder, name), scanner.name()
        if scanner.accept("="):
            holder.set(name, self._copy(self._expressions.evaluate(), depth))
            return

        target = holder.get(name) if depth else holder.fields.get(name)
        if not scanner.at("(") or not isinstance(target, Matrix | None):
            raise refusal
        if target is None:
            holder.set(name, target := Matrix(np.empty((0, 0))))
        subscripts = self._expressions.subscripts(target)
        if not scanner.accept("="):
            raise refusal
        in_brackets = scanner.at("[")
        value = self._expressions.evaluate()
        if in_brackets and numbers_of(value).shape == (0, 0):
            indexing.delete(target, subscripts, self._budget)
        else:
            indexing.assign(target, subscripts, value, line, self._budget)

    def _inner_struct(self, holder: Struct, name: str) -> Struct:
        inner = holder.get(name)
        if isinstance(inner, Struct):
            return inner
        if inner is not None and name in holder.fields and numbers_of(inner).size:
            raise CaseError(f"{name} is {describe(inner)}, which has no fields")
        holder.set(name, inner := Struct())
        return inner

    def _copy(self, value: Value, depth: int) -> Value:
        """Variables share nothing, so that changing one entry later costs one entry."""
        check_nesting(depth)
        if isinstance(value, Matrix):
            self._budget.spend_matrix(*value.numbers.shape)
            return Matrix(value.numbers.copy(), value.lines, value.logical)
        if isinstance(value, Struct):
            copy = Struct()
            for name, inner in value.fields.items():
                self._budget.spend_item()
                copy.set(name, self._copy(inner, depth + 1))
            return copy
        return value
