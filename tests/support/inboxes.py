"""A webhook, a mail server and a reverse proxy on 127.0.0.1, which keep what they are sent."""

import base64
import email
import email.policy
import json
import re
import select
import socket
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler
from socketserver import BaseRequestHandler, StreamRequestHandler, ThreadingTCPServer


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        content = json.loads(self.rfile.read(int(self.headers["content-length"])))
        status, headers = self.server.answers.pop(0) if self.server.answers else (200, {})
        if status < 300 and not self.server.refusing:
            self.server.received.append((self.path, content))
        self.send_response(500 if self.server.refusing else status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass


class MailServer(StreamRequestHandler):
    def handle(self):
        recipients, login = [], None
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            verb, _, rest = line.decode().strip().partition(" ")
            reply = {"EHLO": "250-hello\r\n250 AUTH PLAIN", "QUIT": "221 bye"}.get(verb := verb.upper(), "250 ok")
            if told := [answer for words, answer in self.server.answers if words in f"{verb} {rest}"]:
                reply = told[0]
            elif verb == "AUTH":
                login = base64.b64decode(rest.split()[1]).decode().split("\0")[1:]
                reply = f"535 wrong password {login[1]}" if self.server.refusing else "235 ok"
            elif verb == "RCPT" and "nobody" in rest:
                reply = "550 no such user"
            elif verb == "RCPT":
                recipients.append(rest.partition("<")[2].rstrip(">"))
            elif verb == "DATA":
                self.wfile.write(b"354 go on\r\n")
                data = b"".join(iter(self.rfile.readline, b".\r\n"))
                mail = email.message_from_bytes(data, policy=email.policy.default)
                self.server.received.append((login, sorted(recipients), mail))
            self.wfile.write(f"{reply}\r\n".encode())


class ReverseProxy(BaseRequestHandler):
    """Passes requests and websockets on to the port `server.target`, and changes `Host` as nginx does."""

    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.target)) as target, suppress(ConnectionError):
            while data := (source := select.select([self.request, target], [], [])[0][0]).recv(65536):
                if source is target:
                    self.request.sendall(data)
                else:
                    self.server.received.append(data)
                    target.sendall(re.sub(rb"(?im)^host: [\d.:]+", b"Host: 127.0.0.1:%d" % self.server.target, data))


@contextmanager
def listening(handler):
    with ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.received, server.refusing, server.port = [], False, server.server_address[1]
        # A webhook's next (status, headers), or a mail server's (words of a command, reply).
        server.answers = []
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
