"""Translating the calls in a formula, such as ``I(age^2)``, from R into the Python that formulaic runs.

Inside a call each column goes by an alias, so that no name, whether ``body.mass`` or ``Treatment``, can be taken for
Python code. `shown` turns translated code back into the text that a user reads.
"""

import ast
import re

_RENAMED = {"as.factor": "factor", "as.numeric": "as_numeric"}
# Python's and, or, not and ** bind as R's &, |, ! and ^ do. Its own &, | and ^ do not.
_SIGNS = {"^": "**", "&&": " and ", "&": " and ", "||": " or ", "|": " or ", "!": " not "}
# No operator of Python binds as these do, so each is written as a name between two @, for `_Infixes` to regroup.
_INFIXES = {"%in%": "_in_", "%%": "_modulo_", "%/%": "_quotient_"}
_WORDS = {"TRUE": "True", "FALSE": "False"} | {
    word: word for word in ("True", "False", "None", "and", "or", "not", "in", "if", "else")
}
_MODULES = ("np", "contr")
_CONTRASTS = ("Treatment", "Sum", "Helmert", "Poly", "Diff")
_AS_NUMBER = ".astype('f8')"
_ALIAS = re.compile(r"_column_((?:[0-9a-f]{2})+)_")
_TOKEN = re.compile(
    r"""(?P<text>'[^']*'|"[^"]*")|(?P<quoted>`[^`]+`)|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)L?"""
    r"|%in%\s*(?P<first>\d{1,4}):(?P<last>\d{1,4})(?![\d.^])"
    r"|(?P<attribute>\.[\w.]+)|(?P<name>[^\W\d][\w.]*)(?=(?P<then>\s*\(|\s*=(?!=))?)|(?P<sign>%in%|%%|%/%|&&|\|\||!=|.)",
    re.DOTALL,
)


def translate(formula: str) -> str:
    """The formula with each call, and each expression in braces, in Python. Raises `SyntaxError` if it cannot."""
    pieces: list[str] = []
    call: list[re.Match[str]] = []
    depth = 0
    for token in _TOKEN.finditer(formula):
        if not (call or token[0] == "{" or token["then"] == "("):
            pieces.append(token[0])
            continue
        call.append(token)
        if token[0] in ("(", "{"):
            depth += 1
        elif token[0] in (")", "}"):
            depth -= 1
            if depth == 0:
                pieces.append(f"{{{_python(call[1:-1])}}}" if call[0][0] == "{" else _python(call))
                call = []
    if call:
        raise SyntaxError("a bracket is not closed")
    return "".join(pieces)


def shown(code: str) -> str:
    """Translated code, or a name made from it, with the columns' own names."""
    return _ALIAS.sub(_spelling, code.replace(_AS_NUMBER, ""))


def aliases(code: str) -> dict[str, str]:
    """The column that each alias in translated code stands for."""
    return {match[0]: _spelling(match).strip("`") for match in _ALIAS.finditer(code)}


def groups_in(tree: ast.AST) -> list[ast.expr]:
    """What translated code takes for groups, such as the x of C(x)."""
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call) and node.args]
    return [call.args[0] for call in calls if ast.unparse(call.func) in ("C", "relevel")]


def _spelling(alias: re.Match[str]) -> str:
    return bytes.fromhex(alias[1]).decode(errors="replace")


def _alias(spelling: str) -> str:
    name = spelling.strip("`")
    return f"_column_{(name if name.isidentifier() else spelling).encode().hex()}_"


def _python(tokens: list[re.Match[str]]) -> str:
    tree = ast.parse("".join(map(_word, tokens)).strip(), mode="eval")
    return ast.unparse(_MeaningInR().visit(_Infixes().visit(tree)))


def _word(token: re.Match[str]) -> str:
    word, then = token[0], (token["then"] or "").strip()
    if token["quoted"]:
        return _alias(word)
    if token["number"]:
        return token["number"]
    if token["first"]:
        low, high = sorted(map(int, token.group("first", "last")))
        return f" @ {_INFIXES['%in%']} @ {list(range(low, high + 1))}"
    if word in _INFIXES:
        return f" @ {_INFIXES[word]} @ "
    if not token["name"]:
        return _SIGNS.get(word, word)
    head, _, method = word.partition(".")
    if word in _WORDS:
        return _WORDS[word]
    if then == "=" or (method and head in _MODULES):
        return word
    if then != "(":
        return _alias(word)
    if word in _RENAMED or not method:
        return _RENAMED.get(word, word)
    if head in ("as", "is"):
        raise SyntaxError(f"the function {word} is not supported")
    return f"{_alias(head)}.{method}"


def _is_condition(node: ast.expr) -> bool:
    if isinstance(node, ast.Call):
        name = ast.unparse(node.func)
        return name.endswith(".isin") or (name == "I" and any(map(_is_condition, node.args)))
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Invert)
    return isinstance(node, ast.Compare) or (isinstance(node, ast.BinOp) and type(node.op) in (ast.BitAnd, ast.BitOr))


def _expression(code: str) -> ast.expr:
    return ast.parse(code, mode="eval").body


def _number(node: ast.expr) -> ast.expr:
    """A condition counts as 1 or 0. NumPy would take the sum of two conditions for their logical or."""
    return _expression(f"({ast.unparse(node)}){_AS_NUMBER}") if _is_condition(node) else node


def _condition(node: ast.expr) -> str:
    return f"({ast.unparse(node)})" if _is_condition(node) else f"(({ast.unparse(node)}) != 0)"


class _Infixes(ast.NodeTransformer):
    """R's %in%, %% and %/% bind more tightly than * and /, so that ``2 * k %% 3`` is ``2 * (k %% 3)``."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        marker = node.left
        if not (isinstance(marker, ast.BinOp) and ast.unparse(marker.right) in _INFIXES.values()):
            return self.generic_visit(node)
        name, left, right = ast.unparse(marker.right), self.visit(marker.left), self.visit(node.right)
        in_brackets = marker.left.col_offset != marker.col_offset
        if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Mult | ast.Div) and not in_brackets:
            return ast.BinOp(left.left, left.op, _applied(name, left.right, right))
        return _applied(name, left, right)


def _applied(infix: str, left: ast.expr, right: ast.expr) -> ast.expr:
    if infix == _INFIXES["%in%"]:
        return ast.Compare(left, [ast.In()], [right])
    return ast.BinOp(left, ast.Mod() if infix == _INFIXES["%%"] else ast.FloorDiv(), right)


class _MeaningInR(ast.NodeTransformer):
    """Rewrites whatever Python would compute differently from R, or not for a whole column."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        return ast.BinOp(_number(self.visit(node.left)), node.op, _number(self.visit(node.right)))

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        sign = " & " if isinstance(node.op, ast.And) else " | "
        return _expression(sign.join(_condition(self.visit(value)) for value in node.values))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        operand = self.visit(node.operand)
        if isinstance(node.op, ast.Not):
            return _expression(f"({ast.unparse(operand)}) == 0")
        return ast.UnaryOp(node.op, operand if isinstance(node.op, ast.Invert) else _number(operand))

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        if len(node.ops) == 1 and isinstance(node.ops[0], ast.In):
            return _expression(f"({ast.unparse(node.left)}).isin({ast.unparse(node.comparators[0])})")
        return node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        function = ast.unparse(node.func)
        for keyword in node.keywords:
            if isinstance(keyword.value, ast.Name) and shown(keyword.value.id) in ("T", "F"):
                keyword.value = ast.Constant(shown(keyword.value.id) == "T")
        if function == "as_numeric":
            if len(node.args) != 1 or groups_in(node):
                raise SyntaxError("as.numeric takes one number or condition, and no factor")
            return _expression(f"I(({ast.unparse(node.args[0])}){_AS_NUMBER})")
        if function == "factor":
            if len(node.args) > 2:
                raise SyntaxError("factor takes a variable and its levels")
            levels = [ast.keyword("levels", value) for value in node.args[1:]]
            return ast.Call(ast.Name("C"), node.args[:1], levels + node.keywords)
        if function == "c":
            return ast.List(node.args, ast.Load())
        if function == "relevel":
            return _with_reference([*node.args, *(keyword.value for keyword in node.keywords)])
        if function == "C":
            # In C(x, Sum) the second name is a contrast, and no column.
            for code in [*node.args[1:], *(keyword.value for keyword in node.keywords)]:
                if isinstance(code, ast.Name) and shown(code.id) in _CONTRASTS:
                    code.id = shown(code.id)
        return node


def _with_reference(arguments: list[ast.expr]) -> ast.expr:
    """R's relevel(factor(x), ref), without the factor()."""
    if len(arguments) != 2:
        raise SyntaxError("relevel takes a variable and its reference group")
    groups, reference = arguments
    if not (isinstance(reference, ast.Constant) and isinstance(reference.value, str)):
        raise SyntaxError("relevel needs its reference group in quotes, as in ref='2', since R takes 2 for a position")
    if isinstance(groups, ast.Call) and ast.unparse(groups.func) == "C":
        if len(groups.args) + len(groups.keywords) != 1:
            raise SyntaxError("give either relevel or the factor's levels, of which the first is the reference")
        groups = groups.args[0]
    return _expression(f"relevel({ast.unparse(groups)}, {ast.unparse(reference)})")
