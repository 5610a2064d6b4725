"""`tranchery run`, and the library's public names."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pricing
from app.cli import create_cli, main

EXAMPLE = Path(__file__).parents[2] / "examples" / "tranches.json"


def run(*arguments, **options):
    return CliRunner().invoke(create_cli(), ["run", *map(str, arguments)], **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_it_gives_the_services_answer(client, encoding):
    served = client.post("/v1/tranches/price", json=json.loads(EXAMPLE.read_text())).json()
    answer = json.loads(run("tranches/price", "-", "--json", input=EXAMPLE.read_text().encode(encoding)).stdout)
    assert (answer["tranches"], answer["id"]) == (served["tranches"], None)
    assert f"{served['tranches'][0]['pv']:,.2f}" in run("tranche_price", EXAMPLE).stdout


def test_a_fields_name_cannot_steer_the_terminal(tmp_path, monkeypatch):
    path = tmp_path / "request.json"
    path.write_text(json.dumps(json.loads(EXAMPLE.read_text()) | {"x\x1b[31mRED\nError: forged": 1}))
    monkeypatch.setattr("sys.argv", ["tranchery", "run", "tranches/price", str(path)])
    with pytest.raises(SystemExit, match=r"RED.*forged") as caught:
        main()
    assert caught.value.code.isprintable()


def test_long_work_shows_its_progress(monkeypatch):
    monkeypatch.setattr("app.commands.run._LONG_SECONDS", 0.0)
    request = json.loads(EXAMPLE.read_text())
    request["model"]["method"] = "monte_carlo"
    assert "Working" in run("tranche_price", "-", input=json.dumps(request)).stderr


@pytest.mark.parametrize(
    ("arguments", "code"), [(["guess", EXAMPLE], "unknown_kind"), (["cds_price", "no"], "unreadable_file")]
)
def test_a_slip_is_explained(arguments, code):
    assert run(*arguments).exception.code == code


def test_every_public_name_of_the_library_loads_and_is_documented():
    for name in pricing.__all__:
        value = getattr(pricing, name)
        assert value.__doc__ and not value.__doc__.startswith(f"{name}("), name  # noqa: PT018
