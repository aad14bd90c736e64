"""Print the OpenAPI document: `make openapi`."""

import sys

import orjson

from service.app import create_app

if __name__ == "__main__":
    sys.stdout.buffer.write(orjson.dumps(create_app().openapi(), option=orjson.OPT_INDENT_2) + b"\n")
