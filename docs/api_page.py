"""A mkdocs hook that fills api.md from the type stubs of the packages in its table."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri != "api.md":
        return markdown
    packages = re.findall(r"^\| `(lineclear[\w.]*)`", markdown, re.MULTILINE)
    return "\n\n".join([markdown, *map(section, packages)])


def section(package):
    stub = ast.parse((ROOT / package.replace(".", "/") / "__init__.pyi").read_bytes())
    homes = {alias.name: node.module for node in stub.body for alias in node.names}
    entries = (f"::: {package}.{homes[name]}.{name}" for name in sorted(homes, key=str.lower))
    return "\n\n".join([f"## `{package}`", *entries])
