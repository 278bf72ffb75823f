"""``floodmark serve``."""

from typing import Annotated

from typer import Option

from floodmark.cli import flags


def serve(
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="0.0.0.0 lets other machines connect.")
    ] = "127.0.0.1",
    public_url: Annotated[
        str | None, Option(metavar="URL", help="The address that clients use, behind a proxy.")
    ] = None,
    lang: Annotated[
        str, Option(metavar="TAG", help="The language that the map opens in: en or zh-TW.")
    ] = "en",
    database: flags.Database = None,
    tiles: flags.Tiles = None,
    tiles_credit: flags.TilesCredit = None,
    stale_after: flags.StaleAfter = None,
) -> None:
    """Serve the map, warnings, alerts and health, read-only. FLOODMARK_TOKEN sets a token."""
    from floodmark.jobs.warn.maps import MapSettings
    from floodmark.web import server

    settings = MapSettings.of(tiles, tiles_credit, stale_after)
    server.serve(
        host, port, database=database, lang=lang, map_settings=settings, public_url=public_url
    )
