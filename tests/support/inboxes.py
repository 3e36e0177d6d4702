"""A webhook and a mail server on 127.0.0.1, which keep what they are sent."""

import base64
import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from socketserver import StreamRequestHandler, ThreadingTCPServer


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        content = json.loads(self.rfile.read(int(self.headers["content-length"])))
        if not self.server.refusing:
            self.server.received.append((self.path, content))
        self.send_response(500 if self.server.refusing else 200)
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
            if verb == "AUTH":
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


@contextmanager
def listening(handler):
    with ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.received, server.refusing, server.port = [], False, server.server_address[1]
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
