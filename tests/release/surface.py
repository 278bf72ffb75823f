"""The public surface as a set of lines. A later release may add lines, and never lose one."""

import dataclasses
import inspect
import typing

import typer.main

import floodmark
from floodmark.cli.main import app
from floodmark.web.app import create_app
from floodmark.web.site import Site


def surface(connection, outputs):
    """``outputs`` holds the JSON of the sample's commands."""
    fields = (
        line
        for command, value in outputs.items()
        for line in _keys(f"json {_name(command)}:", value)
    )
    return {
        *_api(),
        *_flags(typer.main.get_command(app), "floodmark"),
        *fields,
        *_routes(),
        *_sql(connection),
    }


def _name(command):
    return " ".join(command.split()[:2])


def _api():
    for name in floodmark.__all__:
        member = getattr(floodmark, name)
        yield f"api {name}"
        if dataclasses.is_dataclass(member):
            yield from (f"api {name}.{field.name}" for field in dataclasses.fields(member))
        elif inspect.isfunction(member):
            for at, parameter in enumerate(inspect.signature(member).parameters.values()):
                if parameter.kind is parameter.VAR_KEYWORD:
                    keywords = typing.get_args(parameter.annotation)[0].__annotations__
                    yield from (f"api {name}({keyword}=)" for keyword in keywords)
                elif parameter.kind is parameter.KEYWORD_ONLY:
                    yield f"api {name}({parameter.name}=)"
                else:
                    yield f"api {name}({parameter.name}) at {at}"


def _flags(command, path):
    for name, child in getattr(command, "commands", {}).items():
        yield from _flags(child, f"{path} {name}")
    yield f"command {path}"
    for parameter in command.params:
        yield from (f"command {path} {flag}" for flag in parameter.opts if flag.startswith("-"))


def _keys(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path} {key}"
            yield from _keys(f"{path} {key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(path, inner)


def _routes():
    description = create_app(Site(snapshots=None)).openapi()
    for path, methods in description["paths"].items():
        yield f"route {path}"
        yield from (f"route {path} {one['name']}" for one in methods["get"].get("parameters", []))
    for name, schema in description["components"]["schemas"].items():
        yield from (f"schema {name} {field}" for field in schema.get("properties", {}))


def _sql(connection):
    rows = connection.execute(
        """SELECT concat_ws(' ', 'sql', relname, attnum, attname,
                            format_type(atttypid, atttypmod))
           FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
           WHERE relnamespace = 'floodmark'::regnamespace AND attnum > 0
           UNION SELECT format('sql %s(%s)', proname, pg_get_function_identity_arguments(oid))
           FROM pg_proc WHERE pronamespace = 'floodmark'::regnamespace"""
    )
    return [line for (line,) in rows]
