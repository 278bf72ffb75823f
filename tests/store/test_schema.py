import uuid

import psycopg
import pytest
from alembic import command

import floodmark
from floodmark.store.migrating import alembic_config
from floodmark.store.schema import source_folder
from scenes import drawn


def test_the_migrations_make_what_the_models_describe(database, tmp_path):
    floodmark.index(*drawn(tmp_path, "A5"), crs="local")
    floodmark.warn(*drawn(tmp_path, "A5"), crs="local")  # so that there are partitions to ignore
    with psycopg.connect(database, options="-c search_path=public") as connection:
        with alembic_config(connection, source_folder("migrations")) as config:
            command.check(config)
        assert not connection.closed


def test_public_objects_have_comments_and_typed_geometry(sql):
    assert not sql(
        """SELECT relname FROM pg_class WHERE relnamespace = 'floodmark'::regnamespace
               AND relkind = 'v' AND obj_description(oid) IS NULL
           UNION SELECT proname FROM pg_proc WHERE pronamespace = 'floodmark'::regnamespace
               AND obj_description(oid) IS NULL"""
    )
    listed = (
        "FROM geometry_columns WHERE f_table_schema = 'floodmark' AND f_geometry_column = 'geom'"
    )
    assert sql(f"SELECT DISTINCT srid {listed}") == [(4326,)]
    keyed = """SELECT table_name FROM information_schema.columns
               WHERE (table_schema, column_name, data_type) = ('floodmark', 'key', 'bigint')"""
    assert not sql(f"SELECT f_table_name {listed} EXCEPT {keyed}")  # QGIS's feature id


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ("UPDATE floodmark_data.installed_sql SET fingerprint = 'older'", "floodmark db upgrade"),
        ("UPDATE floodmark_data.alembic_version SET version_num = '9999'", "Upgrade Floodmark"),
    ],
)
def test_a_shared_database_of_another_version_is_left_alone(change, advice, sql, cli):
    sql("CREATE VIEW public.mine AS SELECT rank FROM floodmark.warnings")
    sql(change)
    result = cli("db", "start")
    assert (result.status, advice in result.err) == (1, True)

    cli("db", "upgrade")
    assert cli("db", "start").status == ("9999" in change)
    assert sql("SELECT count(*) FROM public.mine") == [(0,)]


def test_an_owner_who_is_no_superuser_with_postgis_in_its_own_schema(server, cli, tmp_path):
    name = f"owner_{uuid.uuid4().hex}"
    with psycopg.connect(server.url("postgres"), autocommit=True) as admin:
        admin.execute(f"CREATE ROLE {name} LOGIN")
        admin.execute(f"CREATE DATABASE {name} OWNER {name}")
    flood, landmarks = drawn(tmp_path, "A5")
    url = server.url(name).replace("user=floodmark", f"user={name}")
    run = flood, "--landmarks", landmarks, "--crs", "local", "--database", url

    refused = cli("warn", *run)
    assert (refused.status, "CREATE EXTENSION postgis" in refused.err) == (1, True)

    with psycopg.connect(server.url(name)) as admin:
        admin.execute("CREATE SCHEMA gis; CREATE EXTENSION postgis SCHEMA gis")
        admin.execute("GRANT USAGE ON SCHEMA gis TO PUBLIC")
    assert cli("index", *run).status == 0
    for method in ("c2l", "vc", "vc+", "nearest"):
        report = cli("warn", *run, "--engine", "sql", "--method", method, "--format", "json").json
        assert report["warning_count"] == 1


def test_a_failed_write_leaves_nothing_behind(sql, cli, tmp_path):
    sql(
        """CREATE FUNCTION public.fail() RETURNS trigger LANGUAGE plpgsql
               AS 'BEGIN RAISE disk_full USING MESSAGE = ''No space left on device''; END';
           CREATE TRIGGER fail BEFORE INSERT ON floodmark_data.run_sectors
               EXECUTE FUNCTION public.fail()"""
    )
    flood, landmarks = drawn(tmp_path, "A5")
    result = cli("warn", flood, "--landmarks", landmarks, "--crs", "local")

    assert (result.status, result.out) == (1, "")
    assert "No space left" in result.err
    assert sql("SELECT count(*) FROM floodmark.datasets") == [(0,)]
