"""The editor's server answers its own page, and nothing else."""

import json
import socket
from contextlib import closing
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from compliant.editor.server import LARGEST_REQUEST, EditorServer

DELETE = json.dumps({"action": "delete", "address": ["measures", 0], "revision": 0})


@pytest.fixture
def site(serve, desk):
    server = serve(desk)
    address = urlsplit(server.url)
    token = address.query.removeprefix("token=")

    def ask(path, body=None, **headers):
        """A request as the page sends it, but for the given headers. None leaves one out."""
        usual = {"Host": address.netloc, "X-Token": token, "Origin": body and f"http://{address.netloc}"}
        headers = usual | {key.replace("_", "-"): value for key, value in headers.items()}
        with closing(HTTPConnection(address.hostname, address.port, timeout=60)) as connection:
            connection.request("POST" if body else "GET", path, body, {k: v for k, v in headers.items() if v})
            response = connection.getresponse()
            return SimpleNamespace(
                status=response.status, headers=response.headers, text=response.read().decode()
            )

    return SimpleNamespace(server=server, ask=ask, token=token, port=address.port)


def test_only_the_token_the_host_and_the_origin_of_its_page_are_answered(site, desk):
    assert site.server._socket.getsockname()[0] == "127.0.0.1"
    for headers in (
        {"X_Token": None},
        {"X_Token": site.token[:-1]},
        {"X_Token": "é"},
        {"Host": f"example.invalid:{site.port}"},
        {"Host": f"example.invalid:{site.port}", "Origin": f"http://example.invalid:{site.port}"},
        {"Origin": "http://example.invalid"},
        {"Origin": f"http://127.0.0.1:{site.port + 1}"},
        {"Origin": "null"},
    ):
        refused = [site.ask(path, **headers).status for path in ("/state", "/status", "/field", "/text")]
        assert [*refused, site.ask("/action", DELETE, **headers).status] == [403] * 5, headers
    assert site.ask("/action", DELETE, Origin=None).status == 403
    assert [site.ask(path).status for path in ("/", "/?token=wrong", "/?key=None")] == [403] * 3
    assert desk.bench.document.revision == 0

    page = site.ask(f"/?token={site.token}", X_Token=None)
    assert page.status == 200 and "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert site.ask("/state", Host=f"localhost:{site.port}").status == 200
    assert json.loads(site.ask("/action", DELETE).text) == {"notice": "Deleted measure top."}


def test_it_serves_no_files_refuses_garbage_and_lets_a_browser_in_once(site, desk):
    assert {
        site.ask(path).status for path in ("/case.toml", "/welds.csv", "/../case.toml", "/editor.html")
    } == {404}
    garbage = ("{", "[]", '{"action": "format"}', '{"action": "save", "path": "other.toml"}')
    assert [site.ask("/action", body).status for body in garbage] == [400] * 4
    assert site.ask("/action", "{}", Content_Length=str(LARGEST_REQUEST + 1)).status == 413
    assert desk.bench.document.revision == 0

    opening = f"/?{urlsplit(site.server.opening_url).query}"
    assert site.token not in opening
    assert site.ask(opening, X_Token=None).headers["Location"] == f"/?token={site.token}"
    assert site.ask(opening, X_Token=None).status == 403


def test_the_command_prints_a_new_address_each_time_and_tells_of_unsaved_work(command, case, monkeypatch):
    def interrupted(_, workbench):
        workbench.document.change(workbench.document.tables | {"seed": 3})
        raise KeyboardInterrupt

    monkeypatch.setattr(EditorServer, "serve", interrupted)
    first, second = (command("edit", case, "--no-browser") for _ in range(2))
    assert first.status == 0 and "http://127.0.0.1:" in first.out and "unsaved changes are kept" in first.out
    assert first.out.partition("token=")[2] != second.out.partition("token=")[2]


def test_a_busy_port_and_an_unreadable_case_are_bad_input(command, case):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        done = command("edit", case, "--port", busy.getsockname()[1], "--no-browser")
    assert done.status == 2 and "Give another --port" in done.err
    case.write_text("format = = 1")
    done = command("edit", case, "--no-browser")
    assert done.status == 2 and "not valid TOML" in done.err
