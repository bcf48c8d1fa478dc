"""`compliant example`: list the shipped cases, or copy one; or generate the car body."""

import re
from pathlib import Path
from typing import Annotated

import typer

from compliant.cli.terminal import print_message, print_table
from compliant.errors import InputError, suggestion
from compliant.examples import body

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the folders `cases`, `databases` and `meshes`; a checkout has them beside the package.
SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped" / "cases").is_dir() else _PACKAGE.parent


def example(
    name: Annotated[str | None, typer.Argument(help="The case to copy. Without it, list them.")] = None,
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to put NAME.toml and its files.")
    ] = Path(),
    size: Annotated[
        body.Size | None, typer.Option(help="Of the body: 24, 30 or 308 parts. The default is whole.")
    ] = None,
    contact: Annotated[
        body.Contact | None, typer.Option(help="Of the body: the value of `contact` in its welding stations.")
    ] = None,
) -> None:
    """Copy a shipped case with its meshes, or list them."""
    cases = {
        path.stem: path.read_text(encoding="utf-8") for path in sorted((SHIPPED / "cases").glob("*.toml"))
    }
    titles = {stem: text.partition("\n")[0].removeprefix("# ") for stem, text in cases.items()}
    titles["body"] = body.TITLE
    if name is not None and (name := name.removesuffix(".toml")) not in titles:
        raise InputError(f'There is no example "{name}". {suggestion(name, titles)}')
    if name != "body" and (size or contact):
        option = "--size" if size else "--contact"
        raise InputError(f'{option} is only for the example "body". Leave it out, or name that example.')
    if name is None:
        print_table(("Example", "What it is"), sorted(titles.items()), words=(0, 1))
        return
    files = _body_files(size or "whole", contact) if name == "body" else _shipped_files(name, cases[name])
    _copy({folder / path: content for path, content in files.items()})
    print_message(f"{'Written' if name == 'body' else 'Copied'} to {folder / f'{name}.toml'}")


def _shipped_files(name: str, case_text: str) -> dict[str, bytes]:
    paths = re.findall(r'\b(?:mesh|file|database) = "([^"]+)"', case_text)
    plans = [f"{path.removesuffix('.npz')}.toml" for path in paths if path.endswith(".npz")]  # of databases
    readings = [path.name for path in (SHIPPED / "cases").glob(f"{name}.csv")]
    files = {
        path.removeprefix("../"): (SHIPPED / "cases" / path).read_bytes() for path in paths + plans + readings
    }
    return files | {f"{name}.toml": re.sub(r'"\.\./(?=meshes/|databases/)', '"', case_text).encode()}


def _body_files(size: body.Size, contact: body.Contact | None) -> dict[str, bytes]:
    from compliant.examples.body.case import case_text
    from compliant.examples.body.deck import deck_text
    from compliant.examples.body.geometry import LAYOUTS, Body

    geometry = Body(LAYOUTS[size])
    return {
        "body.bdf": deck_text(geometry).encode(),
        "body.toml": case_text(geometry, "body.bdf", contact).encode(),
    }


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
