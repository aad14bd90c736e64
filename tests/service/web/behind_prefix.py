"""The service as it looks behind a proxy that strips /risk from each path, and serves nothing else."""

import sys

import uvicorn
from starlette.responses import Response

from service.app import create_app

PREFIX = "/risk"


def main():
    app = create_app()

    async def proxy(scope, receive, send):
        if scope["type"] == "http":
            if not scope["path"].startswith(f"{PREFIX}/"):
                return await Response(status_code=404)(scope, receive, send)
            scope["path"] = scope["path"].removeprefix(PREFIX)
        return await app(scope, receive, send)

    uvicorn.run(proxy, host="127.0.0.1", port=int(sys.argv[-1]))


if __name__ == "__main__":
    main()
