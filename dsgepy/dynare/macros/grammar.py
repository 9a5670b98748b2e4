"""Read a macro expression into a tree."""

import re
from functools import cache

from lark import Lark, Token, Tree, UnexpectedInput

NAME = r"[A-Za-z_][A-Za-z0-9_]*"

# A run of operators of one rank is one flat `chain`, so that a long sum is not a deep tree.
_GRAMMAR = rf"""
    ?value: either
    loop: value ("when"i value)?
    ?either: both ("||" both)*
    ?both: equality ("&&" equality)*
    ?equality: order | order (EQUALS order)+ -> chain
    ?order: member | member (COMPARES member)+ -> chain
    ?member: span | span "in"i span
    ?span: union | union ":" union (":" union)?
    ?union: common | common (UNION common)+ -> chain
    ?common: sum | sum (COMMON sum)+ -> chain
    ?sum: product | product ((PLUS | MINUS) product)+ -> chain
    ?product: signed | signed (TIMES signed)+ -> chain
    ?signed: atom | (PLUS | MINUS | NOT | CAST) signed -> unary | atom POWER exponent -> chain
    ?exponent: atom | (PLUS | MINUS | NOT | CAST) exponent -> unary
    ?atom: NUMBER -> number | STRING -> string | NAME -> name
        | NAME "(" _values? ")" -> call
        | atom "[" _values "]" -> index
        | "(" value ")" | "(" (value "," _values?)? ")" -> tuple
        | "[" _values? "]" -> array
        | "[" value "when"i value "]" -> filter
        | "[" value "for"i loop "]" -> comprehension
    _values: value ("," value)*
    EQUALS.2: "==" | "!="
    COMPARES: "<=" | ">=" | "<" | ">"
    UNION: "|"
    COMMON: "&"
    PLUS: "+"
    MINUS: "-"
    TIMES: "*" | "/"
    POWER: "^"
    NOT: "!"
    CAST.2: /\(\s*(bool|real|string|tuple|array)\s*\)/i
    NAME: /{NAME}/
    NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
    STRING: /"[^"]*"/
    %ignore /\s+/
"""
_HINTS = {
    "=": " Compare with '=='.",
    "~": " Write 'not' as '!', and 'not equal' as '!='.",
    "'": " Put a string in double quotes.",
    '"': " Is the closing quote missing?",
    "^": " Write a^(b^c) or (a^b)^c.",
    "%": " Write a remainder as mod(a, b).",
    "@": " Inside a directive, write a macro variable's name without '@{}'.",
}


def parse(text: str, start: str = "value") -> Tree[Token]:
    """The tree of an expression, or with `start="loop"` of what follows `@#for`."""
    if start == "value" and re.fullmatch(NAME, text):
        return Tree("name", [Token("NAME", text)])
    try:
        return _parser().parse(text, start=start)
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        if not text.strip():
            raise ValueError("a macro expression is missing here.") from None
        if token is not None and token.type == "$END":
            raise ValueError(f"{text[-60:]!r} ends too soon. Is a bracket or a term missing?") from None
        at = error.pos_in_stream or 0
        found, before = str(token or text[at])[:30], text[max(at - 30, 0) : at].strip()
        where = f"after {before!r}" if before else "at the start"
        raise ValueError(f"did not expect {found!r} {where} in a macro expression.{_HINTS.get(found, '')}") from None


def names_in(text: str) -> list[str]:
    """The words of an expression, outside its strings."""
    return [name for name in re.findall(rf'"[^"]*"|[0-9][A-Za-z0-9_]*|({NAME})', text) if name]


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", start=["value", "loop"])
