"""`compliant example`: list the shipped cases, or copy one."""

import re
from pathlib import Path
from typing import Annotated

import typer

from compliant.cli.terminal import print_table
from compliant.errors import InputError, suggestion

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the folders `cases`, `databases` and `meshes`; a checkout has them beside the package.
SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped" / "cases").is_dir() else _PACKAGE.parent


def example(
    name: Annotated[str | None, typer.Argument(help="The case to copy. Without it, list them.")] = None,
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to put NAME.toml and its files.")
    ] = Path(),
) -> None:
    """Copy a shipped case with its meshes, or list them."""
    cases = {
        path.stem: path.read_text(encoding="utf-8") for path in sorted((SHIPPED / "cases").glob("*.toml"))
    }
    if name is None:
        rows = [(stem, text.partition("\n")[0].removeprefix("# ")) for stem, text in cases.items()]
        print_table(("Example", "What it is"), rows, words=(0, 1))
        return
    if (name := name.removesuffix(".toml")) not in cases:
        raise InputError(f'There is no example "{name}". {suggestion(name, cases)}')
    used = re.findall(r'\b(?:mesh|file|database) = "([^"]+)"', cases[name])
    used += [f"{own.removesuffix('.npz')}.toml" for own in used if own.endswith(".npz")]  # a database's plan
    files = {folder / own.removeprefix("../"): (SHIPPED / "cases" / own).read_bytes() for own in used}
    case = folder / f"{name}.toml"
    _copy(files | {case: re.sub(r'"\.\./(?=meshes/|databases/)', '"', cases[name]).encode()})
    typer.echo(f"Copied to {case}")


def _copy(files: dict[Path, bytes]) -> None:
    """Write all the files, or none if one would replace something else."""
    try:
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(
                    f"{path} exists and differs from the example. Move it, or name another folder."
                )
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot write here ({error.strerror}). Name another folder."
        ) from None
