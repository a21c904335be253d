"""moto's S3 on a free loopback port, with a request log and faults to order. It ends when its input closes."""

import json
import logging
import os
import re
import sys
import threading

from moto.server import create_backend_app
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

s3 = create_backend_app("s3")
log = []
faults = []


@Request.application
def app(request):
    if request.path == "/_control":
        seen = json.dumps(log)
        log.clear()
        faults[:] = json.loads(request.get_data())
        return Response(seen)

    line = f"{request.method} {request.full_path.rstrip('?')} {request.headers.get('Range', '')}".strip()
    log.append(line)
    if "list-type" in request.args:
        request.environ["QUERY_STRING"] += "&max-keys=3"
    fault = next((fault for fault in faults if re.search(fault["on"], line)), None)
    if fault:
        faults.remove(fault)
    if fault and "status" in fault:
        request.get_data()
        return Response(f"<Error><Code>{fault['code']}</Code><Message>Refused</Message></Error>", fault["status"])
    response = Response.from_app(s3, request.environ, buffered=True)
    if fault and fault.get("cut"):
        body = response.get_data()
        return Response(iter([body[: len(body) // 2]]), response.status, response.headers)
    return response


logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, app, threaded=True)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.server_port, flush=True)
sys.stdin.read()
os._exit(0)
