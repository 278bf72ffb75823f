"""The OpenAPI document, and a page made from it that needs no script and no network."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from fastapi import APIRouter, Request, Response

from floodmark.render.map.page import policy_hash
from floodmark.web.replies import Body, reply
from floodmark.web.site import ThisSite

router = APIRouter(include_in_schema=False)

_STYLE = """
body { max-width: 56em; margin: 2em auto; padding: 0 1em; font: 16px/1.5 system-ui, sans-serif; }
h3 { margin: 2em 0 0; font-family: monospace; font-size: 1.15em; }
table { width: 100%; border-collapse: collapse; font-size: 0.9em; }
th, td { padding: 0.2em 1em 0.2em 0; border-bottom: 1px solid #ddd; text-align: left; }
td:first-child { width: 14em; font-family: monospace; }
"""


@router.get("/openapi.json")
def document(request: Request, site: ThisSite) -> Response:
    servers = {"servers": [{"url": site.public_url}]} if site.public_url else {}
    return reply(request, Body.of_json(request.app.openapi() | servers))


@router.get("/docs")
def page(request: Request) -> Response:
    spec = request.app.openapi()
    routes = (_route(path, methods["get"]) for path, methods in spec["paths"].items())
    objects = (_object(*named) for named in spec["components"]["schemas"].items())
    text = f"""<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Floodmark API</title><link rel="icon" href="data:,"><style>{_STYLE}</style>
<h1>Floodmark API</h1><p>{escape(spec["info"]["description"])}
<p><a href="./">Map</a> · <a href="openapi.json">OpenAPI document</a>
<h2>Routes</h2>{"".join(routes)}<h2>Objects</h2>{"".join(objects)}</html>"""
    policy = f"default-src 'none'; img-src data:; style-src {policy_hash(_STYLE)}"
    return reply(request, Body(text.encode(), "text/html"), policy)


def _route(path: str, operation: Mapping[str, Any]) -> str:
    name = path if "{" in path else f'<a href=".{path}">{path}</a>'
    ((media_type, answer),) = operation["responses"]["200"]["content"].items()
    rows = [
        (one["name"], _type(one["schema"]), escape(one.get("description", "")))
        for one in operation.get("parameters", [])
    ]
    return (
        f"<h3>GET {name}</h3><p>{_prose(operation['description'])}"
        f"<p>Gives {media_type}: {_type(answer['schema'])}"
        f"{_table(['Parameter', 'Type', 'Meaning'], rows) if rows else ''}"
    )


def _object(name: str, schema: Mapping[str, Any]) -> str:
    rows = [(field, _type(kind)) for field, kind in schema["properties"].items()]
    about = _prose(schema.get("description", ""))
    return f'<h3 id="{name}">{name}</h3><p>{about}{_table(["Field", "Type"], rows)}'


def _type(schema: Mapping[str, Any]) -> str:
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f'<a href="#{name}">{name}</a>'
    if "anyOf" in schema:
        return " or ".join(map(_type, schema["anyOf"]))
    if "items" in schema:
        return f"list of {_type(schema['items'])}"
    choices = schema.get("enum") or [schema.get("const", schema.get("format", schema.get("type")))]
    return escape(", ".join(map(str, choices)))


def _prose(text: str) -> str:
    parts = escape(text).replace("``", "`").split("`")
    return "".join(f"<code>{part}</code>" if at % 2 else part for at, part in enumerate(parts))


def _table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    body = "".join(f"<tr><td>{'<td>'.join(row)}" for row in rows)
    return f"<table><tr><th>{'<th>'.join(headings)}{body}</table>"
