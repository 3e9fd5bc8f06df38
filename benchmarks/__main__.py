"""List the benchmarks, or run one: `python -m benchmarks [NAME [PART...] [PARAMETER=VALUE...]]`."""

import ast
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from benchmarks import runner


def catalogue() -> dict[str, dict[str, str]]:
    """The description of every part. It is read from the source, as imports would take seconds."""
    found = {}
    for file in sorted(Path(__file__).parent.glob("*.py")):
        parts = {
            node.name: (ast.get_docstring(node) or "").partition("\n")[0]
            for node in ast.parse(file.read_bytes()).body
            if isinstance(node, ast.FunctionDef) and "part" in map(ast.unparse, node.decorator_list)
        }
        if parts:
            found[file.stem] = parts
    return found


def value_of(text: str) -> object:
    with suppress(ValueError, SyntaxError):
        return ast.literal_eval(text)
    return text


def run(function: Callable[..., None], settings: dict[str, object]) -> None:
    print(f"\n## {function.__name__}", flush=True)
    known = inspect.signature(function).parameters
    try:
        function(**{key: value for key, value in settings.items() if key in known})
    except runner.SkipError as reason:
        print(f"skipped: {reason}")


def refuse_unknown(kind: str, given: list[str], known: list[str]) -> None:
    for word in given:
        if word not in known:
            print(f"unknown {kind} {word!r}; there are: {', '.join(known)}", file=sys.stderr)
            sys.exit(2)


def main(words: list[str]) -> int:
    benchmarks = catalogue()
    if not words or words[0] in ("-h", "--help"):
        print(__doc__, end="\n\n")
        for name, parts in benchmarks.items():
            for part, description in parts.items():
                print(f"{name + ' ' + part:28} {description}")
        return 0
    name, *rest = words
    refuse_unknown("benchmark", [name], list(benchmarks))
    chosen = [word for word in rest if "=" not in word] or list(benchmarks[name])
    refuse_unknown("part", chosen, list(benchmarks[name]))
    import_module(f"benchmarks.{name}")
    functions = [runner.parts[name][part] for part in chosen]
    settings = {k: value_of(v) for k, _, v in (word.partition("=") for word in rest if "=" in word)}
    known = {key for function in functions for key in inspect.signature(function).parameters}
    refuse_unknown("parameter", list(settings), sorted(known))
    for function in functions:
        run(function, settings)
    return int(bool(runner.missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
