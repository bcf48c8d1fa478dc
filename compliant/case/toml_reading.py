"""Parses TOML, and says how to mend what is not."""

import re
import tomllib
from typing import Any

from compliant.errors import InputError


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the brackets are nested too deeply to be a case file. Check its name.") from None
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        shown = f"\n    {line[:160]}" if line else ""
        raise InputError(f"this is not valid TOML: {error}.{shown}\n{_toml_cure(str(error), line)}") from None


def _toml_cure(error: str, line: str) -> str:
    if "overwrite" in error or "twice" in error or "uplicate" in error:
        return "A name or a key is given twice. Rename or remove one of them."
    if line.startswith("```"):
        return "Remove the lines of backticks around the text."
    if re.search("[“”„‘’]", line):
        return 'Replace the curly quotes by straight ones ("), and save the file as UTF-8.'
    if re.search(r"[^\S \t]", line):
        return "Replace the non-breaking spaces on this line by plain ones."
    if "\\" in line:
        return "Write paths with / in place of \\."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point, not a comma."
    return "Check the quotes, commas and brackets on this line and the one before it."
