"""What can be checked of docker-compose.yml without a Docker engine."""

from pathlib import Path

import yaml

COMPOSE = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]


def test_the_database_has_a_health_check_a_volume_and_no_fixed_password():
    database = SERVICES["db"]
    assert "pg_isready" in database["healthcheck"]["test"]
    assert database["volumes"][0].partition(":")[0] in COMPOSE["volumes"]
    assert database["environment"]["POSTGRES_PASSWORD"].startswith("${FLOODMARK_DB_PASSWORD:?")


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert len(ports) == 2
    assert all(port.startswith("127.0.0.1:") for port in ports)


def test_the_commands_and_flags_exist(cli):
    for name in ("job", "web"):
        assert cli(*SERVICES[name]["command"], "--help").status == 0
