"""Read equations in Dynare's notation into a graph."""

import math
from collections.abc import Mapping
from functools import cache
from numbers import Real

from lark import Lark, Token, Tree, UnexpectedInput

from dsgepy.language import program as op
from dsgepy.language.graph import ZERO, Graph
from forecasts import nearest

LONGEST_SHIFT = 400

_GRAMMAR = r"""
    ?start: sum | sum "=" sum -> equals
    ?sum: product | sum "+" product -> add | sum "-" product -> subtract
    ?product: signed | product "*" signed -> multiply | product "/" signed -> divide
    ?signed: atom | "-" signed -> negate | "+" signed | atom "^" exponent -> power
    ?exponent: atom | "-" exponent -> negate | "+" exponent
    ?atom: NUMBER -> number | NAME -> name | NAME "(" sum ("," sum)* ")" -> call | "(" sum ")"
    NAME: /[A-Za-z_][A-Za-z0-9_]*/
    NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
    %ignore /\s+/
"""
_OPERATORS = {
    "equals": op.SUBTRACT,
    "add": op.ADD,
    "subtract": op.SUBTRACT,
    "multiply": op.MULTIPLY,
    "divide": op.DIVIDE,
    "power": op.POWER,
}
_OF_ONE = {
    "exp": op.EXP,
    "log": op.LOG,
    "ln": op.LOG,
    "sqrt": op.SQRT,
    "abs": op.ABS,
    "sign": op.SIGN,
    "sin": op.SIN,
    "cos": op.COS,
    "tan": op.TAN,
    "atan": op.ATAN,
    "erf": op.ERF,
    "normcdf": op.NORMCDF,
    "normpdf": op.NORMPDF,
    "norminv": op.NORMINV,
}
_OF_TWO = {"min": op.MIN, "max": op.MAX}
_ARGUMENTS = dict.fromkeys(_OF_ONE, 1) | dict.fromkeys(_OF_TWO, 2) | {"mean": 3}


def parse(graph: Graph, text: str | float, scope: Mapping[str, int], place: str, equation: bool = False) -> int:
    """The node of an expression, or of an equation's left side less its right. `scope` gives each name's node."""
    if isinstance(text, Real) and math.isfinite(text):
        return graph.number(float(text))
    try:
        if not isinstance(text, str):
            raise ValueError(f"write it as text or as a finite number, not {text!r}.")
        tree = _tree(text)
        if tree.data == "equals" and not equation:
            raise ValueError("write only the right-hand side, with no '='.")
        nodes: dict[int, int] = {}
        for branch in tree.iter_subtrees():
            operands = [nodes[id(child)] for child in branch.children if isinstance(child, Tree)]
            nodes[id(branch)] = _node(graph, branch, operands, scope)
        return nodes[id(tree)]
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def _tree(text: str) -> Tree[Token]:
    try:
        return _parser().parse(text)
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            raise ValueError(f"{text!r} ends too soon. Is a ')' or a term missing?") from None
        at = error.pos_in_stream or 0
        hint = " Write a power with '^'." if text[at - 1 : at + 1] == "**" else ""
        found, before = str(token or text[at]), text[max(at - 30, 0) : at].strip()
        raise ValueError(
            f"did not expect {found!r} {f'after {before!r}' if before else 'at the start'}.{hint}"
        ) from None


def _node(graph: Graph, branch: Tree[Token], operands: list[int], scope: Mapping[str, int]) -> int:
    kind = str(branch.data)
    if kind in _OPERATORS:
        return graph.apply(_OPERATORS[kind], *operands)
    if kind == "negate":
        value = graph.numbers.get(operands[0])
        return graph.apply(op.SUBTRACT, ZERO, operands[0]) if value is None else graph.number(0.0 - value)
    name = str(branch.children[0])
    if kind == "number":
        return graph.number(float(name))
    if name in scope and not operands:
        return scope[name]
    if name in scope and graph.dated[scope[name]] and len(operands) == 1:
        return _shifted(graph, scope[name], _periods(graph, operands[0], name))
    if name in _ARGUMENTS:
        return _call(graph, name, operands)
    if name in scope:
        raise ValueError(f"'{name}(' is neither a function nor a variable's lead or lag. Is a '*' missing?")
    raise ValueError(f"{name!r} is not declared. {nearest(name, [*scope, *(_ARGUMENTS if operands else ())])}")


def _call(graph: Graph, name: str, operands: list[int]) -> int:
    if len(operands) != _ARGUMENTS[name]:
        raise ValueError(f"{name}() takes {_ARGUMENTS[name]} argument(s), not {len(operands)}.")
    if name != "mean":
        return graph.apply((_OF_ONE | _OF_TWO)[name], *operands)
    first, last = (_periods(graph, node, name) for node in operands[1:])
    if first > last:
        raise ValueError(f"mean(x, first, last) runs forward, but {first} is after {last}.")
    total = ZERO
    for periods in range(first, last + 1):
        total = graph.apply(op.ADD, total, _shifted(graph, operands[0], periods))
    return graph.apply(op.DIVIDE, total, graph.number(last - first + 1))


def _periods(graph: Graph, node: int, name: str) -> int:
    value = graph.numbers.get(node, math.nan)
    if not value.is_integer():
        raise ValueError(f"the lead or lag in '{name}(...)' must be a whole number. Is a '*' missing?")
    return int(value)


def _shifted(graph: Graph, node: int, periods: int) -> int:
    if any(abs((symbol.shift or 0) + periods) > LONGEST_SHIFT for symbol in graph.symbols_in([node], True)):
        raise ValueError(f"a lead or lag may be at most {LONGEST_SHIFT} quarters.")
    return graph.shifted(node, periods)
