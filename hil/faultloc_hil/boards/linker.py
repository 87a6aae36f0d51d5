"""Joins the firmware's everyday modules into a few cores, which take a board far less heap than sixty do.

Each module has a dictionary, a table of names and its own copy of every name that it imports. Linked, they
share one of each, constants are folded into the code, and type-only imports go. A stub keeps each module's
place, so any import still works. Modules that only some lines need stay apart.
"""

import ast
import builtins
import re
from collections import Counter
from collections.abc import Iterator, Mapping

from faultloc_hil.boards.shrinking import fold_constants, share_private_fields

# The cores that every relay loads, and the rooms that each holds. It imports only from those before it. They
# are kept apart because a Pico hashes names to one byte: in a table of more than about 200, a look-up
# searches most of it.
_CORES = {
    "ufault.core_measuring": ("runtime", "errors", "ports", "model", "sampling", "phasors"),
    "ufault.core_serving": (
        *("methods", "evidence", "conditioning", "verdict", "pipeline"),
        *("link", "settings", "relay", "service", "station"),
    ),
}
# What a relay with Modbus loads whatever its settings, apart from what these import at their tops.
_ROOTS = (
    "ufault.runtime",
    "ufault.station",
    "ufault.service.registers",
    "ufault.link.modbus",
    "ufault.methods.estimate",  # these three are for a named method, on a feeder too
    "ufault.methods.roots",
    "ufault.model.tree",
)
# A relay also loads a feeder's core, or else a line's. What both of them import goes into the cores above.
_JOBS = {
    "ufault.core_line": ("ufault.pipeline.lines",),
    "ufault.core_feeder": (
        "ufault.pipeline.feeder",
        "ufault.phasors.feeder",
        "ufault.elements.earth_fault",
        "ufault.service.earth_fault",
        "ufault.service.feeder_registers",
    ),
}
# And these, if its settings name them or it hears of a peer.
_FEATURES = {
    "ufault.core_peer": ("ufault.service.peer",),
    "ufault.core_ends": ("ufault.conditioning.aligning", "ufault.evidence.agreement"),
    "ufault.core_protection": (
        "ufault.protected_relay",
        "ufault.elements.frequency",
        "ufault.elements.supervision",
        "ufault.service.trip_requests",
    ),
    "ufault.core_distance": ("ufault.elements.loops", "ufault.elements.distance"),
}
_BUILDS_ON = {"ufault.core_ends": "ufault.core_line", "ufault.core_distance": "ufault.core_protection"}
_APART = ("ufault.phasors.cycle",)  # a feeder imports it, but so does a line that locates from the DFT
_CALLED_BY_USERS = ("model", "methods", "station", "ports")  # the rooms whose arguments keep their names
_KNOWN_BY_SPELLING = {"super"}  # to the compiler
_Function = ast.FunctionDef | ast.Lambda


def _module_of(path: str) -> str:
    return path.removeprefix("lib/").removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _core_of_room(module: str) -> str:
    return next(core for core, rooms in _CORES.items() if module.split(".")[1] in rooms)


def _is_for_types(node: ast.stmt) -> bool:
    if isinstance(node, ast.If):
        return ast.unparse(node.test) == "TYPE_CHECKING"
    return isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__"


def _is_const(node: ast.stmt) -> bool:
    return isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("const(")


def _bound(nodes: list[ast.AST]) -> Iterator[str]:
    """The names that a scope's own statements bind, other than by importing."""
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif not isinstance(node, ast.Lambda | ast.comprehension):
            if isinstance(node, ast.ExceptHandler) and node.name:
                yield node.name
            yield from _bound(list(ast.iter_child_nodes(node)))


def _arguments(function: _Function) -> list[ast.arg]:
    return [node for node in ast.walk(function.args) if isinstance(node, ast.arg)]


class _Linker:
    def __init__(self, sources: Mapping[str, str]) -> None:
        self.trees = {_module_of(path): ast.parse(text) for path, text in sources.items()}
        for tree in self.trees.values():
            tree.body = [node for node in tree.body if not _is_for_types(node)]
        for module, tree in self.trees.items():
            if module != "ufault.runtime":
                fold_constants(tree)
        share_private_fields(list(self.trees.values()))
        jobs = {core: self._imported_by(roots) for core, roots in _JOBS.items()}
        shared = set.intersection(*map(set, jobs.values()))
        common = self._imported_by((*_ROOTS, *sorted(shared)))
        self.core_of = {module: _core_of_room(module) for module in common}
        jobs |= {core: self._imported_by(roots) for core, roots in _FEATURES.items()}
        for core, modules in jobs.items():
            self.core_of |= {module: core for module in modules if module not in self.core_of}
        self.order = list(self.core_of)
        package = [tree for module, tree in self.trees.items() if module.startswith("ufault.")]
        nodes = [node for tree in package for node in ast.walk(tree)]
        self.keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
        self.names = self._linked_names()
        self._constants = {
            self.names[module][name]: f"{self.names[module][name]} = {ast.unparse(node.value)}\n"
            for module in self.order
            for node in self.trees[module].body
            if isinstance(node, ast.Assign) and _is_const(node)
            for name in _bound([node])
        }

    def imported(self, node: ast.ImportFrom, alias: ast.alias) -> tuple[str, str | None]:
        """The module, and the name in it unless the module itself is meant."""
        whole = f"{node.module}.{alias.name}"
        return (whole, None) if whole in self.trees else (node.module or "", alias.name)

    def _imported_by(self, roots: tuple[str, ...]) -> list[str]:
        order: list[str] = []
        for root in roots:
            self._include(order, root)
        return order

    def _include(self, order: list[str], module: str, linked: bool = True) -> None:
        """After all that it imports. One that the board chooses stays apart, but not what it needs."""
        if module not in self.trees or module in order:
            return
        for statement in self.trees[module].body:
            for node in () if isinstance(statement, ast.FunctionDef | ast.ClassDef) else ast.walk(statement):
                if isinstance(node, ast.ImportFrom):
                    for alias in node.names:
                        self._include(order, self.imported(node, alias)[0], node is statement)
        order += [module] * (linked and module not in _APART)

    def _linked_names(self) -> dict[str, dict[str, str]]:
        """A name stays as it is unless anything else has it. A constant becomes private, and so is folded."""
        own = {module: set(_bound(list(self.trees[module].body))) for module in self.order}
        for module in self.order:
            for choice in self.trees[module].body:  # what it takes from one of two modules, by the board
                for node in ast.walk(choice) if isinstance(choice, ast.If | ast.Try) else ():
                    own[module] |= {node.name} if isinstance(node, ast.alias) else set()
        uses = Counter(name for names in own.values() for name in names)
        taken = set(dir(builtins))
        for module in self.order:
            for node in ast.walk(self.trees[module]):
                if isinstance(node, _Function):
                    body = node.body if isinstance(node.body, list) else [node.body]
                    taken |= {*_bound(list(body)), *(argument.arg for argument in _arguments(node))}
                elif isinstance(node, ast.comprehension):
                    taken |= set(_bound([node.target]))
                elif isinstance(node, ast.ImportFrom | ast.Import):
                    linked = isinstance(node, ast.ImportFrom) and node.module in self.trees
                    taken |= set() if linked else {alias.asname or alias.name for alias in node.names}
        names = {}
        for module in self.order:
            room = module.rpartition(".")[2]
            names[module] = {n: f"{room}_{n}" if uses[n] > 1 or n in taken else n for n in own[module]}
            for name in _bound([node for node in self.trees[module].body if _is_const(node)]):
                names[module][name] = f"_{room}_{name}"
        # The compiler knows the runtime's names by their spelling.
        return names | {"ufault.runtime": {name: name for name in own["ufault.runtime"]}}

    def value_of(self, module: str, name: str) -> str | None:
        """A linked module's constant, in brackets."""
        constant = self._constants.get(self.names.get(module, {}).get(name, ""))
        return constant and constant.partition(" = const")[2].strip()

    def taken(self, module: str, name: str, alias: str) -> str:
        """A statement that gives a module outside a core one of that core's names."""
        if value := self.value_of(module, name):
            return f"{alias} = {value}\n"
        return f"from {self.core_of[module]} import {self.names[module][name]} as {alias}\n"

    def stub(self, module: str) -> str:
        return "".join(
            self.taken(module, name, name) for name in sorted(self.names[module]) if name[0] != "_"
        )

    def preamble(self, core: str, body: str) -> str:
        """Gives a core what it uses of the other cores. It also makes each built-in that it calls a global,
        since a built-in is looked for among the globals first, and a miss is slow."""
        tree = ast.parse(body)
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        calls = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
        called = {node.id for node in calls if isinstance(node, ast.Name) and node.id.islower()}
        lines = [f"{name} = {name}\n" for name in sorted(called & set(dir(builtins)) - _KNOWN_BY_SPELLING)]
        below = {*_CORES, _BUILDS_ON.get(core)} - {core}
        for module in self.order:
            for name, linked in sorted(self.names[module].items()):
                if linked in used and self.core_of[module] in below:
                    lines.append(self._constants.get(linked) or self.taken(module, name, linked))
        return "".join(lines)

    def apart(self, module: str) -> str:
        """A module outside the core takes from it only the names that it runs, and needs no stub loaded."""
        tree = _Rewriter(self, module).visit(self.trees[module])
        run = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        run |= {word for name in run for word in re.findall(r"\w+", name)}
        lines = []
        for node in tree.body:
            if isinstance(node, ast.ImportFrom):
                for alias in (alias for alias in node.names if (alias.asname or alias.name) in run):
                    home, name = self.imported(node, alias)
                    plain = f"from {node.module} import {ast.unparse(alias)}\n"
                    linked = home in self.order
                    lines.append(self.taken(home, name, alias.asname or name) if name and linked else plain)
            else:
                lines.append(ast.unparse(node) + "\n")
        return "".join(lines)


class _Rewriter(ast.NodeTransformer):
    """Gives one module's globals their linked names.

    Arguments get names that all functions share, which saves heap. One keeps its own if anything passes it by
    keyword, or a user's program may.
    """

    def __init__(self, linker: _Linker, module: str) -> None:
        self._linker, self._globals = linker, dict(linker.names.get(module, {}))
        self._core = linker.core_of.get(module)
        self._modules: dict[str, str] = {}
        self._scopes: list[dict[str, str]] = []
        self._is_internal = self._core is not None and module.split(".")[1] not in _CALLED_BY_USERS
        self._in_class = False

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        home = self._linker.core_of.get(node.module or "")
        if home in _JOBS | _FEATURES and home != self._core and self._scopes:
            # A function that loads a job's core. Through the stub, it would load one more module.
            for alias in node.names:
                linked = self._linker.names[node.module or ""][alias.name]
                alias.name, alias.asname = linked, alias.asname or alias.name
            return ast.ImportFrom(home, node.names, 0)
        if not self._core:
            return self._note_constants(node)
        kept = []
        for alias in node.names:
            module, name = self._linker.imported(node, alias)
            if module not in self._linker.order:
                kept.append(alias)
            elif name:
                self._globals[alias.asname or name] = self._linker.names[module][name]
            else:
                self._modules[alias.asname or alias.name] = module
        node.names = kept
        return node if kept else ast.Pass()

    def _note_constants(self, node: ast.ImportFrom) -> ast.AST:
        """A module outside the cores gets their constants' values, and so needs no stub for them."""
        for alias in () if self._scopes else node.names:
            module, name = self._linker.imported(node, alias)
            if not name:
                self._modules[alias.asname or alias.name] = module
            elif value := self._linker.value_of(module, name):
                self._globals[alias.asname or name] = value
        return node

    def _local(self, name: str) -> str | None:
        return next((scope[name] for scope in reversed(self._scopes) if name in scope), None)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if not (self._in_class and isinstance(node.ctx, ast.Store)):
            node.id = self._local(node.id) or self._globals.get(node.id, node.id)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = node.value.id if isinstance(node.value, ast.Name) else ""
        if owner in self._modules and not self._local(owner):
            if self._core:
                return ast.Name(self._linker.names[self._modules[owner]][node.attr], node.ctx)
            if value := self._linker.value_of(self._modules[owner], node.attr):
                return ast.Name(value, node.ctx)
        return self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        """`ast.unparse` would put `a, b = c, d` in brackets, and MicroPython would then allocate a tuple."""
        self.generic_visit(node)
        if isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple):
            node.value = ast.Name(", ".join(map(ast.unparse, node.value.elts)))
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.name, self._in_class = self._globals.get(node.name, node.name), True
        self.generic_visit(node)
        self._in_class = False
        return node

    def _function(self, node: _Function, is_private: bool = True) -> ast.AST:
        node.args.defaults = [self.visit(default) for default in node.args.defaults]
        body = node.body if isinstance(node.body, list) else [node.body]
        scope = {name: name for name in _bound(list(body))}
        for count, argument in enumerate(_arguments(node), sum(map(len, self._scopes))):
            shared = (is_private or self._is_internal) and argument.arg not in self._linker.keywords
            scope[argument.arg] = f"_{count}" if shared else argument.arg
            argument.arg = scope[argument.arg]
        if isinstance(node, ast.FunctionDef) and not node.decorator_list:  # viper reads its annotations
            node.returns = None
            for argument in _arguments(node):
                argument.annotation = None
        was_in_class, self._in_class = self._in_class, False
        self._scopes.append(scope)
        visited = [self.visit(statement) for statement in body]
        node.body = visited if isinstance(node.body, list) else visited[0]
        self._scopes.pop()
        self._in_class = was_in_class
        return node

    visit_Lambda = _function

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        is_private = node.name.startswith("_") and not node.name.endswith("__")
        if not self._scopes and not self._in_class:
            node.name = self._globals.get(node.name, node.name)
        return self._function(node, is_private)


def link(sources: Mapping[str, str]) -> dict[str, str]:
    """A board's sources, by their paths on it, with the package's everyday modules made one."""
    linker = _Linker({path: text for path, text in sources.items() if path.startswith("lib/")})
    linked = dict(sources)
    for path, module in zip(sources, map(_module_of, sources), strict=True):
        if module in linker.order:
            linked[path] = linker.stub(module)
        elif module in linker.trees and not module.endswith("_thumb"):  # assembly names its arguments
            linked[path] = linker.apart(module)
    texts = {
        module: ast.unparse(_Rewriter(linker, module).visit(linker.trees[module])) for module in linker.order
    }
    for core in (*_CORES, *_JOBS, *_FEATURES):
        body = "\n".join(text for module, text in texts.items() if linker.core_of[module] == core)
        linked[f"lib/{core.replace('.', '/')}.py"] = linker.preamble(core, body) + body
    return linked
