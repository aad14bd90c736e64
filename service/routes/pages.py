"""The web page and the API explorer. Every file comes from this server, so both work on a closed network."""

from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse, HTMLResponse
from fastapi.staticfiles import StaticFiles

_WEB = Path(__file__).parents[1] / "web"
_POLICY = "default-src 'self'; img-src 'self' blob: data:; base-uri 'none'; frame-ancestors 'none'"

router = APIRouter(include_in_schema=False)


def mount_static_files(app: FastAPI) -> None:
    app.mount("/static/swagger", StaticFiles(directory=str(files("fastapi_swagger") / "resources")))
    app.mount("/static", StaticFiles(directory=_WEB))


@router.get("/")
async def page() -> FileResponse:
    return FileResponse(_WEB / "index.html", headers={"Content-Security-Policy": _POLICY})


@router.get("/docs")
async def explorer() -> HTMLResponse:
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="spikegap API",
        swagger_js_url="static/swagger/swagger-ui-bundle.js",
        swagger_css_url="static/swagger/swagger-ui.css",
        swagger_favicon_url="static/swagger/favicon-32x32.png",
        swagger_ui_parameters={"validatorUrl": None},
    )
