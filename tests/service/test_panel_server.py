"""The panel's server and its guards, on loopback, with a session that only takes notes."""

import asyncio
import http.client
import json
import socket
import time
from urllib.parse import urlsplit

import aiohttp
import pytest

from rtrumpet.service.panel import guard as panel_guard
from rtrumpet.service.panel.feed import MAX_MESSAGE_BYTES
from rtrumpet.service.panel.guard import Guard
from rtrumpet.service.panel.thread import serve_panel

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


class Notebook:
    revision = 0

    def __init__(self, meter_bytes=0):
        self.calls, self.meters = [], lambda: "m" * meter_bytes

    def state(self):
        return {}

    def __getattr__(self, name):
        return lambda *arguments: self.calls.append((name, *arguments))


@pytest.fixture(scope="module")
def url():
    with serve_panel(Notebook(), "127.0.0.1", 0) as url:
        yield url


def get(url, path="/", headers=None):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(url).port, timeout=30)
    connection.request("GET", path, headers=headers or {})
    with connection.getresponse() as response:
        connection.close()
        return response


def converse(url, conversation):
    async def run():
        async with aiohttp.ClientSession() as client, client.ws_connect(f"{url}socket") as link:
            return await asyncio.wait_for(conversation(link), 30)

    return asyncio.run(run())


def test_only_the_pages_own_files_are_served(url):
    assert "default-src 'none'" in get(url).headers["Content-Security-Policy"]
    assert get(url, "/main.js").headers["Content-Type"].startswith("text/javascript")
    for path in ("/../panel.py", "/%2e%2e/panel.py", "/..%5cpanel.py", "/page/main.js", "/a%00"):
        assert get(url, path).status == 404


@pytest.mark.parametrize(
    ("headers", "is_allowed"),
    [
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, True),
        ({"Host": "[::1]:1"}, True),
        ({"Host": "other.example", "Origin": "http://other.example"}, False),
        ({"Host": "localhost.other.example"}, False),
        ({"Host": "192.0.2.1"}, False),
        ({"Host": ""}, False),
        ({"Origin": "http://other.example"}, False),
        ({"Origin": "http://127.0.0.1:1"}, False),
        ({"Origin": "null"}, False),
    ],
)
def test_host_and_origin_are_checked(url, headers, is_allowed):
    statuses = get(url, "/", headers).status, get(url, "/socket", headers | UPGRADE).status
    assert statuses == ((200, 101) if is_allowed else (403, 403))


def test_a_network_address_needs_the_token(monkeypatch):
    monkeypatch.setattr(panel_guard, "is_loopback", lambda _: False)
    with serve_panel(Notebook(), "127.0.0.1", 0) as url:
        right = urlsplit(url).query
        for query in ("", "token=", "token=%C3%A9", right[:-1], right + "x", right):
            statuses = get(url, f"/?{query}").status, get(url, f"/socket?{query}", UPGRADE).status
            assert statuses == ((200, 101) if query == right else (403, 403))


def test_on_a_network_addresses_are_known_and_strange_names_are_not():
    guard = Guard("0.0.0.0", "0.0.0.0")
    assert guard.knows_host("192.0.2.1:8740")
    assert guard.knows_host(urlsplit(guard.url(8740)).netloc)
    assert not guard.knows_host("other.example:8740")
    assert not guard.accepts_token("")
    assert guard.url(8740) != Guard("0.0.0.0", "0.0.0.0").url(8740)


def test_only_listed_commands_reach_the_session():
    wrong = [["close"], ["__init__"], ["panic", 1], ["record", "yes"], ["send_midi", 999, 0, 0], {}]

    async def conversation(link):
        for text in [*map(json.dumps, wrong), "[" * 4000, "not JSON"]:
            await link.send_str(text)
            while (await link.receive_json())[0] != "error":
                pass
        await link.send_json(["send_midi", 144, 60, 99])
        await link.send_json(["save_preset", "x" * MAX_MESSAGE_BYTES])
        async for _ in link:
            pass

    with serve_panel(session := Notebook(), "127.0.0.1", 0) as url:
        converse(url, conversation)
    assert session.calls == [("send_midi", b"\x90\x3c\x63", "panel 1"), ("forget", "panel 1")]


def test_a_page_that_reads_nothing_holds_up_neither_others_nor_the_exit():
    async def conversation(link):
        for _ in range(20):  # 20 MB, which is more than the system buffers
            await link.receive()

    with socket.socket() as stalled:
        with serve_panel(session := Notebook(meter_bytes=1_000_000), "127.0.0.1", 0) as url:
            stalled.connect(("127.0.0.1", urlsplit(url).port))
            lines = ["GET /socket HTTP/1.1", "Host: localhost", *map(": ".join, UPGRADE.items())]
            stalled.sendall("\r\n".join([*lines, "", ""]).encode())
            converse(url, conversation)
            stopping_s = time.monotonic()
        assert time.monotonic() - stopping_s < 0.5
        assert sorted(session.calls) == [("forget", "panel 1"), ("forget", "panel 2")]


def test_a_port_in_use_is_not_fatal(url, caplog):
    with serve_panel(Notebook(), "127.0.0.1", urlsplit(url).port) as second:
        assert second != url
        assert get(second).status == 200
    assert "is in use" in caplog.text


def test_an_address_that_cannot_be_had_is_not_fatal(caplog):
    with serve_panel(Notebook(), "not..a..name", 0) as url:
        assert url is None
    assert "cannot listen" in caplog.text
