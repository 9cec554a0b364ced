"""An upstream for the JSON service. Record 0 never comes, and record 404 does not exist."""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Records(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        key = int(self.path[1:])
        if key == 0:
            self.rfile.read()
            print("abandoned", flush=True)
            return
        self.send_response(404 if key == 404 else 200)
        self.end_headers()
        self.wfile.write(json.dumps([key, self.headers["X-Request-Id"]]).encode())

    def log_message(self, *_: object) -> None:
        pass


server = ThreadingHTTPServer(("127.0.0.1", 0), Records)
print(f"listening on 127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
