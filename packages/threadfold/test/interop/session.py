"""Runs the Python code in each JSON line of stdin, in one scope. The reply on descriptor 3 is its last expression."""

import ast
import base64
import datetime
import decimal
import json
import math
import os
import sys

UTC = datetime.timezone.utc


def tagged(value):
    """JSON for the value, with a tag where JavaScript has a type of its own for it."""
    if hasattr(value, "asDict"):
        value = value.asDict()
    if isinstance(value, dict):
        return {str(key): tagged(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [tagged(item) for item in value]
    if isinstance(value, (bytes, bytearray)):
        return {"$bytes": base64.b64encode(value).decode()}
    if isinstance(value, datetime.datetime):
        return {"$date": (value.astimezone(UTC) if value.tzinfo else value).replace(tzinfo=None).isoformat() + "Z"}
    if isinstance(value, datetime.date):
        return {"$date": value.isoformat()}
    if isinstance(value, decimal.Decimal):
        return format(value, "f")
    if isinstance(value, float) and not math.isfinite(value):
        return {"$number": json.dumps(value)}
    if isinstance(value, int) and abs(value) > 2**53:
        return {"$bigint": str(value)}
    return value if value is None or isinstance(value, (bool, int, float, str)) else None


scope = {}
with os.fdopen(3, "w") as replies:
    for line in sys.stdin:
        request = json.loads(line)
        scope.update(request["variables"])
        try:
            program = ast.parse(request["code"])
            last = program.body.pop() if isinstance(program.body[-1], ast.Expr) else None
            exec(compile(program, "test", "exec"), scope)
            reply = {"value": tagged(last and eval(compile(ast.Expression(last.value), "test", "eval"), scope))}
        except BaseException as error:
            reply = {"error": f"{type(error).__name__}: {error}"[:1500]}
        print(json.dumps(reply), file=replies, flush=True)
