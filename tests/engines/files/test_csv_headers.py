"""Which row of a CSV file names its columns, and where its rows end."""

import pytest

import cnsearch
from cnsearch.engines.files.csv_layout import find_layout
from tests.engines.files.test_folders import rows

TITLES = [
    "Users export, March 2024\n",
    "Customers, all regions\n",
    "Customers, all regions\n\n",
    "Customers, by city\n,\n",
    "Customers,Europe\n\n",
    "# exported by ann, 2024\n",
    "Customer report,2024-01-01\n",
    "Customer report,2024-01-01,Page 1\n\n",
    "Users, all sites, March 2024\n",
    "Report, March 2024\nMade by Ann, Sales\n",
    "Name,Ann\nDate,2024-01-01\n\n",
]
TABLES = [
    "login,password\nann,hunter2\nbob,hunter3\n",
    "name,city\nacme,Oslo\nbolt,Riga\n",
    "id,Firma\n1,acme\n2,bolt\n",
]
CLEAN = [
    *TABLES,
    "Firma,Ort\nacme,Oslo\nbolt,Riga\n",
    "Firma, Ort\nacme,Oslo\nbolt,Riga\n",
    "Firma,Ort\n\nacme,Oslo\nbolt,Riga\n",
    "Nom du client,Ville\n\nacme,Oslo\n\nbolt,Riga\n",
    "First name,Home town\n\nAnn,Oslo\nBob,Riga\n",
    "# name, city\nacme,Oslo\nbolt,Riga\n",
    "# of pumps,Marke\n4,Shell\n6,Esso\n",
    "Ort,Umsatz 2024\nSalt Lake City,unknown\nOslo,5\nRiga,6\n",
    "Feld,Art\nid,number\nname,text\ncity,text\n",
    "Zeit,Tempo\ns,kmh\n1,20\n2,30\n",
    "Land,2020,2021\nPeru,2020,7\nChad,5,6\n",
    "Land,2020\nPeru,31\nChad,16\n",
    "Land,2020-01-01,2020-01-02\nPeru,1,7\nChad,5,6\n",
    "Dosis,10,20,50\na,3,4,5\nb,6,7,8\n",
    "0,1,2\n1,5,6\n2,7,8\n",
    ",0,1\n0,5,6\n1,7,8\n",
    "Firma\n\nacme\nbolt\n",
    "Nr,Firma\n1,acme\nNr,Firma\n2,bolt\n",
]


@pytest.fixture
def save(tmp_path):
    def save(text):
        (path := tmp_path / "shop.csv").write_text(text)
        return path

    return save


def header(path):
    return find_layout(path, "utf-8").header


def first_line(text):
    return tuple(cell.strip() for cell in text.partition("\n")[0].split(","))


@pytest.mark.parametrize("title", TITLES)
def test_a_title_as_wide_as_the_table_is_not_its_header(save, title):
    for table in TABLES:
        assert header(save(title + table)) == first_line(table)


def test_types_show_the_header_under_a_title_in_any_language(save):
    assert header(save("Kunden, März 2024\nZahl,Firma\n7,acme\n9,bolt\n")) == ("Zahl", "Firma")


def test_a_password_under_a_title_stays_hidden(save):
    found = rows(save(TITLES[0] + TABLES[0]))
    assert sorted(found, key=str) == [{"login": "ann"}, {"login": "bob"}]


@pytest.mark.parametrize("text", CLEAN)
def test_the_first_row_of_a_clean_file_is_its_header(save, text):
    assert header(save(text)) == first_line(text)


@pytest.mark.parametrize(
    ("text", "lower"),
    [("Kunden, alle Regionen\n\nFirma,Ort\nacme,Oslo\n", 3), (f"Users,Export\n{TABLES[0]}", 2)],
)
def test_a_header_in_doubt_is_asked_about(save, text, lower):
    with pytest.raises(cnsearch.Error, match=f"Either line 1 or line {lower} of .*shop.csv"):
        rows(save(text))


@pytest.mark.parametrize(
    "text",
    [
        "1,acme,2020-01-01\n2,bolt,2020-01-02\n",
        "Shops\n\nacme,17\nbolt,5\n",
        "\ufeff1,10\n2,20\n",
        "ann,ann@example.org\nbob,bob@example.org\n",
    ],
)
def test_a_file_with_no_header_keeps_its_first_row(save, text):
    found = sorted(",".join(map(str, row.values())) for row in rows(save(text)))
    assert found == text.lstrip("\ufeff").splitlines()[-2:]


@pytest.mark.parametrize(
    "lines",
    [
        ["name", "acme, inc", "bolt", "core"],
        ["name", "acme, inc", "bolt, ltd"],
        ["Firma", "acme, inc", "bolt", "core"],
    ],
)
def test_commas_in_a_single_column_are_text(save, lines):
    assert sorted(row[lines[0]] for row in rows(save("\n".join(lines)))) == lines[1:]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ('id,name\n1,"nail\n2,bolt\n3,core\n', 2),
        ('id,name\n1,"a\nb"\n2,"nail\n3,"bolt"\n', 4),
        ('id,name\n1,bolt\n2,"nail', 3),
        ('id,"name\n1,bolt\n2,nail\n', 1),
    ],
)
def test_an_unclosed_quote_is_named(save, text, line):
    with pytest.raises(cnsearch.Error, match=f"Line {line} of .*shop.csv opens a quote"):
        rows(save(text))


def test_stray_quotes_that_swallow_nothing_are_text(save):
    found = rows(save('Nails\n\nid,name\n1,5" nail\n2,"two\nlines" \n'))
    assert sorted(row["name"] for row in found) == ['5" nail', "two\nlines"]
