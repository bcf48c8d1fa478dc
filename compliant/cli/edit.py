"""`compliant edit`: change a case in the browser."""

import threading
from contextlib import closing, suppress
from typing import Annotated

import typer

from compliant.cli.options import CasePath
from compliant.cli.terminal import print_message, progress_bar


def edit(
    case: CasePath,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="Default: any free one.", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Edit a case in the browser, by pointing at its parts."""
    import webbrowser

    from compliant.editor.server import EditorServer
    from compliant.editor.workbench import Workbench

    with closing(EditorServer(port)) as server, closing((workbench := Workbench(case)).runner) as runner:
        with progress_bar() as progress:
            while not runner.has_parts.wait(0.1):
                progress(*runner.progress)
        print_message(f"Editing {case} at\n\n  {server.url}\n\nPress Ctrl+C here to end.")
        if not no_browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=(server.opening_url,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.serve(workbench)
    if workbench.document.is_unsaved and workbench.document.keep_unsaved():
        print_message("Your unsaved changes are kept. They come back when you edit this case again.")
    elif workbench.document.is_unsaved:
        print_message(
            f"Your changes are not saved, and could not be kept. Here they are:\n\n{workbench.text()}"
        )
