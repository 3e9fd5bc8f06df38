"""How HTML pages are filled in."""

from jinja2 import Environment, PackageLoader, StrictUndefined


def templates_in(package: str, folder: str) -> Environment:
    """The templates in a package's folder. They escape every value, and refuse a missing one."""
    return Environment(
        loader=PackageLoader(package, folder),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
