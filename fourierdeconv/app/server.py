"""Voila's server, adapted. Importing it is slow, so the command does that last."""

from collections.abc import Callable
from typing import Any

from tornado.web import HTTPError, RequestHandler
from voila.app import Voila, VoilaKernelWebsocketHandler

from .ticket import Ticket

_PROTOCOL = "v1.kernel.websocket.jupyter.org"
_LOGIN = """<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>fourierdeconv</title>
<body style="max-width: 36em; margin: 4em auto; font: 16px/1.5 system-ui, sans-serif">
<h1>fourierdeconv needs its present address</h1>
<p>It gets a new one each time it starts. Use the tab that it opened, or the address that it printed
in the terminal. Work that this browser kept is offered there.</p>
<form action="./"><label>Or paste the token at the end of that address:
<input name="token" type="password" autocomplete="off"></label> <button>Open</button></form>"""


class _KernelSocket(VoilaKernelWebsocketHandler):
    async def pre_get(self) -> None:
        """Voila misreads binary messages of the older protocol, and then hangs for every visitor."""
        if _PROTOCOL not in map(str.strip, self.request.headers.get("Sec-WebSocket-Protocol", "").split(",")):
            raise HTTPError(400, f"Only {_PROTOCOL} is spoken here. A proxy must pass that header on.")
        await super().pre_get()


class _TicketDesk(RequestHandler):
    def initialize(self, ticket: Ticket | None, token: str) -> None:
        self._ticket, self._token = ticket, token

    def get(self, code: str) -> None:
        """Without a good ticket, the first page asks for the token."""
        connection = self.request.connection.stream.socket  # type: ignore[union-attr]
        ports = connection.getpeername()[1], connection.getsockname()[1]
        self.set_header("Cache-Control", "no-store")
        self.redirect(f"/?token={self._token}" if self._ticket and self._ticket.redeem(code, *ports) else "/")


class _LoginPage(RequestHandler):
    """Whoever reloads after a restart comes here, since each start has a token of its own."""

    def get(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.write(_LOGIN)


def run_voila(arguments: list[str], listening: Callable[[int], None], ticket: Ticket | None) -> None:
    """Serve until Ctrl-C. ``listening`` gets the port, once it is open."""

    class Server(Voila):
        def init_handlers(self) -> list[Any]:
            desk = (r"/open/(\w+)", _TicketDesk, {"ticket": ticket, "token": self.identity_provider.token})
            return [desk, (r"/login", _LoginPage)] + [
                (route, _KernelSocket if handler is VoilaKernelWebsocketHandler else handler, *rest)
                for route, handler, *rest in super().init_handlers()
            ]

        def launch_browser(self) -> None:
            """Voila's own version leaves the token out."""
            listening(self.port)

    Server.launch_instance([*arguments, "--Voila.open_browser=True"])
