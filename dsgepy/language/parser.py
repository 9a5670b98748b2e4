"""Parse expressions and equations in Dynare's notation into a graph."""

import math
from collections.abc import Callable, Mapping
from functools import cache

from lark import Lark, Token, Tree, UnexpectedInput

from dsgepy.language import characters
from dsgepy.language import tape as op
from dsgepy.language.functions import FORMULAS, OPERATIONS, compare
from dsgepy.language.graph import ZERO, Graph, Node
from dsgepy.spec.source_text import SourceText
from forecasts.validation import did_you_mean, is_finite_number

MAX_SHIFT = 400  # periods of a lead or lag

# A scope maps each name that an expression may use to its node, or to a function that builds the
# node from the name's arguments. The key "f()" stands for a function f in any letter case.
Scope = Mapping[str, Node | Callable[[list[Node]], Node]]

_GRAMMAR = r"""
    ?start: test | test "=" test -> equals
    ?test: order | test EQUALITY order -> compare
    ?order: sum | order ORDER sum -> compare
    ?sum: product | sum "+" product -> add | sum "-" product -> subtract
    ?product: signed | product "*" signed -> multiply | product "/" signed -> divide
    ?signed: atom | "-" signed -> negate | "+" signed | atom "^" exponent -> power
    ?exponent: atom | "-" exponent -> negate | "+" exponent
    ?atom: NUMBER -> number | NAME -> name | NAME "(" test ("," test)* ")" -> call | "(" test ")"
        | EXPECTATION "(" sum ")" "(" test ")" -> call
    EXPECTATION.2: /expectation(?=\s*\([-+\s0-9]+\)\s*\()/i
    EQUALITY.2: "==" | "!="
    ORDER: "<=" | ">=" | "<" | ">"
    NAME: /[A-Za-z_][A-Za-z0-9_]*/
    NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?/
    %ignore /\s+/
"""

# The operation of each binary rule in the grammar. An equation is its left side less its right.
_OPERATORS = {
    "equals": op.SUBTRACT,
    "add": op.ADD,
    "subtract": op.SUBTRACT,
    "multiply": op.MULTIPLY,
    "divide": op.DIVIDE,
    "power": op.POWER,
}


def _argument_counts() -> dict[str, list[int]]:
    counts: dict[str, list[int]] = {}
    for name, count in [*OPERATIONS, *FORMULAS, ("diff", 1), ("mean", 3)]:
        counts.setdefault(name, []).append(count)
    return counts


# Every built-in function, with the numbers of arguments that it may take.
FUNCTIONS = _argument_counts()


def parse(
    graph: Graph, text: str | float, scope: Scope, place: str, equation: bool = False
) -> Node:
    """Parse an expression or an equation, and add it to the graph.

    Args:
        graph: The graph to add it to.
        text: The expression, or a number. A `SourceText` is taken to come from a .mod file, for
            which a few of Dynare's leniencies apply.
        scope: The names that it may use.
        place: What an error message begins with. For a `SourceText`, the message begins with the
            file and line at fault instead.
        equation: Whether the text may have the form "left = right".

    Returns:
        The node of the expression, or of the equation's left side less its right.

    Raises:
        ValueError: The text has a syntax error, or uses a name or a function wrongly.
    """
    if is_finite_number(text):
        return graph.number(float(text))
    if not isinstance(text, str):
        raise ValueError(f"{place}: write it as text or as a finite number, not {text!r:.60}.")

    from_file = isinstance(text, SourceText)
    if not from_file:  # A file's text was made plain as it was read.
        text = characters.plain(text)
    subtree: Tree[Token] | None = None
    try:
        tree = _parser().parse(text)
        if tree.data == "equals" and not equation:
            raise ValueError("write only the right-hand side, with no '='.")
        nodes: dict[int, Node] = {}  # by the id of the subtree
        for subtree in _post_order(tree):
            operands = [nodes[id(child)] for child in subtree.children if isinstance(child, Tree)]
            nodes[id(subtree)] = _build_node(graph, subtree, operands, scope, from_file)
        return nodes[id(tree)]
    except UnexpectedInput as error:
        message = _syntax_message(text, error)
        offset = error.pos_in_stream or 0
    except ValueError as error:
        message = str(error)
        offset = getattr(subtree.children[0], "start_pos", 0) if subtree else 0
    if isinstance(text, SourceText):
        place = text.place_at(max(offset, 0))
    raise ValueError(f"{place}: {message}")


def whole_periods(graph: Graph, node: Node, name: str) -> int:
    """Return the lead or lag that `node` gives in `name(...)`. It must be a literal integer."""
    value = graph.numbers.get(node, math.nan)
    if not value.is_integer():
        raise ValueError(
            f"the lead or lag in '{name}(...)' must be a whole number. Is a '*' missing?"
        )
    return int(value)


def checked_shift(graph: Graph, node: Node, periods: int) -> Node:
    """Lead or lag an expression, and refuse a lead or lag beyond `MAX_SHIFT`."""
    shifts = [symbol.shift or 0 for symbol in graph.symbols_in([node], dated_only=True)]
    if any(abs(shift + periods) > MAX_SHIFT for shift in shifts or [0]):
        raise ValueError(f"a lead or lag may be at most {MAX_SHIFT} quarters.")
    return graph.shifted(node, periods)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def _post_order(tree: Tree[Token]) -> list[Tree[Token]]:
    """List the subtrees, operands first and left to right, so that the first fault is reported."""
    visited = []
    stack = [tree]
    while stack:
        subtree = stack.pop()
        visited.append(subtree)
        stack += [child for child in subtree.children if isinstance(child, Tree)]
    return visited[::-1]


def _syntax_message(text: str, error: UnexpectedInput) -> str:
    """Describe a syntax error, with a hint at its likely cause."""
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        ending = " ".join(text[-60:].split())
        return f"{ending!r} ends too soon. Is a ')' or a term missing?"

    offset = error.pos_in_stream or 0
    found = str(token or text[offset])[:40]
    before = " ".join(text[max(offset - 30, 0) : offset].split())
    where = f"after {before!r}" if before else "at the start"

    blanks_before = text[len(text[:offset].rstrip()) : offset]
    hint = ""
    if characters.hint(found[0]):
        hint = characters.hint(found[0])
    elif isinstance(text, SourceText) and "\n" in blanks_before:
        hint = " Is a ';' missing at the end of the line before?"
    elif found == "^":
        hint = " A power of a power needs brackets."
    elif text[offset - 1 : offset + 1] == "**":
        hint = " Write a power with '^'."
    return f"did not expect {found!r} {where}.{hint}"


def _build_node(
    graph: Graph, subtree: Tree[Token], operands: list[Node], scope: Scope, from_file: bool
) -> Node:
    """Build the node of one rule of the grammar, given the nodes of its operands."""
    rule = str(subtree.data)
    if rule == "subtract" and from_file:
        left_operation, x, _ = graph.nodes[operands[0]]
        right_operation, y, _ = graph.nodes[operands[1]]
        if left_operation == right_operation == op.LOG:
            # Read log(x) - log(y) as log(x/y). If both are negative, MATLAB takes complex logs
            # whose imaginary parts cancel, and real .mod files rely on that.
            return graph.apply(op.LOG, graph.apply(op.DIVIDE, x, y))
    if rule in _OPERATORS:
        return graph.apply(_OPERATORS[rule], *operands)
    if rule == "negate":
        if operands[0] in graph.numbers:
            return graph.number(0.0 - graph.numbers[operands[0]])
        return graph.apply(op.SUBTRACT, ZERO, operands[0])
    if rule == "compare":
        return compare(graph, str(subtree.children[1]), *operands)
    word = str(subtree.children[0])
    if rule == "number":
        return graph.number(float(word.lower().replace("d", "e")))  # 1d-3 is 1e-3
    return _resolve_name(graph, word, operands, scope, from_file)


def _resolve_name(
    graph: Graph, name: str, operands: list[Node], scope: Scope, from_file: bool
) -> Node:
    """Build the node of `name` or of `name(operands)`, which is a lead, a lag or a call."""
    meaning = scope.get(name)
    if meaning is None and operands:
        meaning = scope.get(f"{name.lower()}()")

    if callable(meaning):
        return meaning(operands)
    if meaning is not None:
        if not operands:
            return meaning
        # Dynare lets a parameter have a lead or lag too, which has no effect.
        may_be_shifted = graph.dated[meaning] or (from_file and name not in FUNCTIONS)
        if len(operands) == 1 and may_be_shifted:
            return checked_shift(graph, meaning, whole_periods(graph, operands[0], name))
    if operands and name.lower() in FUNCTIONS:
        return _call_built_in(graph, name.lower(), operands)

    if meaning is not None:
        raise ValueError(
            f"'{name}(' is neither a function nor a variable's lead or lag. Is a '*' missing?"
        )
    if from_file and operands and operands[0] not in graph.numbers:
        raise ValueError(f"{name!r} is not declared. External MATLAB functions are not supported.")
    valid = [key for key in scope if key.isidentifier()]
    if operands:
        valid += FUNCTIONS.keys()
    raise ValueError(f"{name[:80]!r} is not declared. {did_you_mean(name[:80], valid)}")


def _call_built_in(graph: Graph, name: str, operands: list[Node]) -> Node:
    """Build the node of a call to one of `FUNCTIONS`."""
    if len(operands) not in FUNCTIONS[name]:
        counts = " or ".join(map(str, FUNCTIONS[name]))
        raise ValueError(f"{name}() takes {counts} argument(s), not {len(operands)}.")
    signature = (name, len(operands))
    if signature in OPERATIONS:
        return graph.apply(OPERATIONS[signature], *operands)
    if signature in FORMULAS:
        arguments = dict(zip("xyz", operands, strict=False))
        return parse(graph, FORMULAS[signature], arguments, f"{name}()")
    x = operands[0]
    if name == "diff":
        return graph.apply(op.SUBTRACT, x, checked_shift(graph, x, -1))
    first, last = (whole_periods(graph, node, name) for node in operands[1:])
    return _moving_average(graph, x, first, last)


def _moving_average(graph: Graph, x: Node, first: int, last: int) -> Node:
    """Build `mean(x, first, last)`, the average of x(first), ..., x(last)."""
    if first > last:
        raise ValueError(f"mean(x, first, last) runs forward, but {first} is after {last}.")
    total = ZERO
    for periods in range(first, last + 1):
        total = graph.apply(op.ADD, total, checked_shift(graph, x, periods))
    return graph.apply(op.DIVIDE, total, graph.number(last - first + 1))
