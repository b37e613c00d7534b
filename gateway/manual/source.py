"""What only the source tells: the docstrings of fields, comments, and definitions that are made inside functions."""

import ast
import inspect
from collections.abc import Iterator
from functools import cache
from itertools import pairwise, takewhile
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def modules_with(*words: str) -> Iterator[tuple[str, ast.Module]]:
    """The name and the tree of each of the gateway's modules that holds one of these words."""
    for path in sorted(_PACKAGE.rglob("*.py")):
        if path.parent != Path(__file__).parent and any(word in path.read_text(encoding="utf-8") for word in words):
            name = ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts)
            yield name.removesuffix(".__init__"), _tree(path)


def field_docstring(model: type, name: str) -> str:
    """The string below the field, in the nearest class that has one."""
    found = (_field_docstrings(each).get(name) for each in model.__mro__)
    return next(filter(None, found), "")


def docstring(definition: object) -> str:
    """Its own, and never one that it inherits."""
    return inspect.cleandoc(definition.__doc__ or "")


def opening_comment(path: Path) -> str:
    """The comment with which a TOML file begins."""
    lines = takewhile(lambda line: line.startswith("#"), path.read_text(encoding="utf-8").splitlines())
    return "\n".join(line[2:] for line in lines)


@cache
def _field_docstrings(model: type) -> dict[str, str]:
    if model.__module__.partition(".")[0] in ("builtins", "pydantic", "typing"):
        return {}
    classes = (each for each in ast.walk(_tree(Path(inspect.getfile(model)))) if isinstance(each, ast.ClassDef))
    found = {}
    for pair in pairwise(next(each for each in classes if each.name == model.__name__).body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found


@cache
def _tree(path: Path) -> ast.Module:
    return ast.parse(path.read_text(encoding="utf-8"))
