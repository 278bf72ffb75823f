from itertools import combinations

import numpy as np
import pytest


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("column", "flags", "tau"),
    [("vc", [], 0.283), ("vc+", [], 0.3), ("c2l", [], 0.4), ("c2l", ["--without", "5,6"], 0.495)],
)
def test_the_papers_values(cli, cases, column, flags, tau):
    file = cases / "linbian-rankings.csv"
    result = cli("compare", f"{file}:people", f"{file}:{column}", *flags, "--format", "json").json
    assert result["tau"] == pytest.approx(tau, abs=5e-4)
    assert result["landmark_count"] == (14 if flags else 16)


def test_ties_and_districts_match_a_count_of_pairs(cli, write):
    mine, yours, district = np.random.default_rng(0).integers(1, [[9], [9], [4]], (3, 40))
    rows = "".join(f"L{i},{mine[i]},{yours[i]},D{district[i]}\n" for i in range(40))
    file = write("votes.csv", "id,mine,yours,district\n" + rows)

    def tau_b(among):
        a, b = np.sign(
            [(mine[i] - mine[j], yours[i] - yours[j]) for i, j in combinations(among, 2)]
        ).T
        return pytest.approx(a @ b / np.sqrt((a @ a) * (b @ b)))

    result = cli("compare", f"{file}:mine", f"{file}:yours", "--format", "json").json
    assert result["tau"] == tau_b(range(40))
    assert {each["district"]: each["tau"] for each in result["districts"]} == {
        f"D{d}": tau_b(np.flatnonzero(district == d)) for d in (1, 2, 3)
    }


def test_only_shared_landmarks_are_compared_and_a_list_needs_no_header(cli, write):
    first, second = write("a.csv", "7\n8\n9\n10\n"), write("b.csv", "id\n9\n8\n7\n11\n")
    result = cli("compare", first, second, "--format", "json").json
    assert (result["tau"], result["only_in_first"], result["only_in_second"]) == (
        -1,
        ["10"],
        ["11"],
    )
    assert cli("compare", first, second).out.split()[-4:] == ["(all)", "3", "-1.000", "0.33"]


@pytest.mark.parametrize("format_", ["json", "csv", "geojson", "stored"])
def test_runs_and_every_output_of_warn_are_rankings(cli, cases, database, tmp_path, format_):
    folder, rankings = cases / "worked-example", []
    for method in ("nearest", "vc"):  # which rank m1 m3 m2, and m1 m2 m3
        warn = ["warn", folder / "flooded.csv", "--landmarks", folder / "landmarks.csv"]
        warn += ["--crs", "local", "--method", method]
        if format_ == "stored":
            rankings.append(cli(*warn, "--format", "json").json["run_id"])
        else:
            rankings.append(tmp_path / f"{method}.{format_}")
            assert cli(*warn, "--no-store", "--output", rankings[-1]).status == 0
    assert cli("compare", *rankings, "--format", "json").json["tau"] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("text", "suffix", "message"),
    [
        ("id\n1\n2\n1\n", "", "row 4: landmark '1' is ranked twice"),
        ("rank,me,you\n1,1,2\n2,2,1\n", "", "a.csv:COLUMN"),
        ("rank,me,you\n1,1,2\n2,2,1\n", ":yu", "Did you mean you?"),
        ("id,rank\n1,first\n2,2\n", "", "is not a number"),
        ("id\nx\ny\n", "", "0 landmarks in common"),
        ('{"warnings": []}', "", "0 landmarks in common"),
    ],
)
def test_a_bad_ranking_is_refused_with_its_cause(cli, write, text, suffix, message):
    result = cli("compare", f"{write('a.csv', text)}{suffix}", write("b.csv", "id\n1\n2\n"))
    assert result.status == 2
    assert message in result.err


def test_an_unknown_run_is_refused(cli, database):
    result = cli("compare", 7, 10**30)
    assert (result.status, "no stored run has that id" in result.err) == (2, True)


def test_ids_match_however_a_spreadsheet_saved_them(cli, write):
    first, second = write("a.csv", "id\n12\n13\né\n14\n"), write("b.csv", "")
    second.write_bytes("id\né\n13.0\n12.0\n14.0\n".encode("cp850"))
    first.write_text(first.read_text(), "utf-8-sig")  # its mark outweighs the flag
    flags = ["--encoding", "cp850", "--without", "14.0", "--format", "json"]
    result = cli("compare", first, second, *flags).json
    assert (result["landmark_count"], result["tau"]) == (3, pytest.approx(-1))
