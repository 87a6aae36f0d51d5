"""Takes names out of the firmware before it is linked.

MicroPython keeps every name that it has met for good, in pools that double in size. Past about 1,260 names,
a Pico's next pool alone takes 8 kB.
"""

import ast
from collections import Counter
from collections.abc import Iterable, Iterator

_LONGEST_NAME = 10  # a longer string is an object, of which each use would hold its own


def _is_plain_value(node: ast.expr) -> bool:
    if not isinstance(node, ast.Constant):
        return False
    return isinstance(node.value, int | float) or (
        isinstance(node.value, str) and len(node.value) <= _LONGEST_NAME
    )


def fold_constants(tree: ast.Module) -> None:
    """Makes `const` of each upper-case global that is a plain value, so that its name can go."""
    stores = Counter(n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store))
    for node in tree.body:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                if name.isupper() and stores[name] == 1 and _is_plain_value(value):
                    node.value = ast.Call(ast.Name("const", ast.Load()), [value], [])


def _is_on_self(node: ast.AST) -> bool:
    return isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id == "self"


def _must_keep(trees: Iterable[ast.Module]) -> Iterator[str]:
    """Names that something other than `self.name` reaches."""
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Attribute) and not _is_on_self(node):
            yield node.attr
        elif isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.keyword) and node.arg:
            yield node.arg
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def share_private_fields(trees: list[ast.Module]) -> None:
    """Numbers each class's private fields, so that all classes share a few names. Methods keep theirs, for
    the sake of error messages. A class is numbered together with its bases and their other subclasses."""
    kept = set(_must_keep(trees))
    classes = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    bases = {node.name: ast.unparse(node.bases[0]) for node in classes if node.bases}
    numbers: dict[str, dict[str, int]] = {}
    for one in classes:
        family = one.name
        while family in bases:
            family = bases[family]
        own = numbers.setdefault(family, {})
        for node in filter(_is_on_self, ast.walk(one)):
            assert isinstance(node, ast.Attribute)
            if node.attr.startswith("_") and not node.attr.endswith("__") and node.attr not in kept:
                node.attr = f"_{own.setdefault(node.attr, len(own))}"
