"""A Python file as its top-level definitions, without comments, docstrings or annotations."""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from fda_assets.warehouse.store.files import hash_value

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
ALWAYS = "*"  # stands for the statements that define no name, and run on every import

Dotted = tuple[str, ...]
Import = tuple[int, Dotted]  # the leading dots of a relative import, and the name


@dataclass(frozen=True)
class Definition:
    digest: str
    names: frozenset[str]  # of the same file
    imports: frozenset[Import]  # with the attributes that are read from them
    texts: frozenset[str]  # any of which may name a data file


class Source:
    def __init__(self, text: bytes) -> None:
        self.statements: dict[str, list[ast.stmt]] = defaultdict(list)
        tree = ast.parse(text)
        for statement in tree.body:
            if not _is_remark(statement) and not _only_imports(statement):
                for name in _defined(statement) or [ALWAYS]:
                    self.statements[name].append(statement)
        self.imports = _imports(
            [*filter(_only_imports, tree.body), *self.statements.get(ALWAYS, [])]
        )
        self._definitions: dict[tuple[str, bool], Definition] = {}

    def definition(self, name: str, decorated: bool = True) -> Definition:
        if (name, decorated) not in self._definitions:
            self._definitions[name, decorated] = self._read(name, decorated)
        return self._definitions[name, decorated]

    def _read(self, name: str, decorated: bool) -> Definition:
        statements = self.statements.get(name, [])
        inner = _imports(statements)
        used: set[Dotted] = set() if statements and name != ALWAYS else {(name,)}
        texts: set[str] = set()
        shape: list[object] = []

        def visit(node: object, local: set[str], skipped: tuple[str, ...] = ()) -> None:
            if isinstance(node, list):
                shape.append("[")
                for each in node:
                    visit(each, local)
                shape.append("]")
            elif dotted := _dotted(node):
                shape.append(dotted)
                used.update([dotted] * (dotted[0] not in local))
            elif not isinstance(node, ast.AST):
                shape.append(repr(node))
                texts.update([node] if isinstance(node, str) else [])
            elif not _is_remark(node) and not isinstance(node, ast.Import | ast.ImportFrom):
                shape.append(type(node).__name__)
                for field, value in ast.iter_fields(node):
                    if field not in ("annotation", "returns", "kind", *skipped):
                        visit(value, local)

        for statement in statements:
            visit(statement, _parameters(statement), () if decorated else ("decorator_list",))
        imports = {
            (head, level, (*target, *attributes))
            for head, *attributes in used
            for level, target in (*self.imports.get(head, ()), *inner.get(head, ()))
        }
        return Definition(
            hash_value([shape, sorted((head, target[-1]) for head, _, target in imports)]),
            frozenset(head for head, *_ in used if head in self.statements),
            frozenset((level, target) for _, level, target in imports),
            frozenset(texts),
        )


@lru_cache(maxsize=1024)
def parse(text: bytes) -> Source:
    return Source(text)


def _is_remark(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _only_imports(node: ast.stmt) -> bool:
    if isinstance(node, ast.If):
        return all(map(_only_imports, node.body + node.orelse))
    return isinstance(node, ast.Import | ast.ImportFrom)


def _defined(node: ast.stmt) -> list[str]:
    if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
        return [node.name]
    if not isinstance(node, ast.Assign | ast.AnnAssign):
        return []
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    parts = [part for each in targets for part in getattr(each, "elts", [each])]
    names = [part.id for part in parts if isinstance(part, ast.Name)]
    return names if len(names) == len(parts) else []


def _parameters(node: ast.stmt) -> set[str]:
    """An asset's parameters bear the names of other assets, and do not refer to their code."""
    if not isinstance(node, FUNCTIONS):
        return set()
    outer = [*node.decorator_list, node.args]
    seen_outside = {n.id for part in outer for n in ast.walk(part) if isinstance(n, ast.Name)}
    return {each.arg for each in (*node.args.args, *node.args.kwonlyargs)} - seen_outside


def _dotted(node: object) -> Dotted | None:
    if isinstance(node, ast.Attribute):
        start = _dotted(node.value)
        return start and (*start, node.attr)
    return (node.id,) if isinstance(node, ast.Name) else None


def _imports(statements: Iterable[ast.stmt]) -> dict[str, list[Import]]:
    found = defaultdict(list)
    for statement in statements:
        for alias, imported in _aliases(statement):
            found[alias].append(imported)
    return found


def _aliases(statement: ast.stmt) -> Iterator[tuple[str, Import]]:
    for node in ast.walk(statement):
        if isinstance(node, ast.Import):
            for each in node.names:
                parts = tuple(each.name.split("."))
                yield each.asname or parts[0], (0, parts if each.asname else parts[:1])
        elif isinstance(node, ast.ImportFrom):
            origin = tuple(node.module.split(".")) if node.module else ()
            for each in node.names:
                yield each.asname or each.name, (node.level, (*origin, each.name))
