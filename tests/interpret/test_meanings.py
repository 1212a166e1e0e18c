"""Which meaning a query gets, and how it is told."""

import pytest

import cnsearch
from tests.support.engines import execute

CLINIC = """
CREATE TABLE town (id INTEGER PRIMARY KEY, name TEXT, founded INTEGER);
CREATE TABLE patient (
    id INTEGER PRIMARY KEY, name TEXT, notes TEXT, born DATE, is_insured BOOLEAN, password TEXT,
    town_id INTEGER REFERENCES town, guardian_id INTEGER REFERENCES patient,
    smoker INTEGER DEFAULT 0);
CREATE TABLE diagnosis (
    id INTEGER PRIMARY KEY, patient_id INTEGER REFERENCES patient, description TEXT, year INTEGER);
CREATE TABLE drug_allergy (
    id INTEGER PRIMARY KEY, patient_id INTEGER REFERENCES patient, description TEXT);
CREATE TABLE poster (id INTEGER PRIMARY KEY, title TEXT, width INTEGER, guardian TEXT);
INSERT INTO town VALUES (1, 'York', 71), (2, 'New York', 1624), (3, 'Bath', NULL);
INSERT INTO patient (id, name, notes, born, is_insured, password, town_id, guardian_id) VALUES
    (1, 'Ada Stone', 'moved from York', '1960-05-01', true, 'x', 2, NULL),
    (2, 'Ben Hill', 'keen on the stone age', '1985-07-09', false, 'x', 1, 1),
    (3, 'Cy Stone Hill', NULL, '1990-01-01', NULL, 'x', 1, 1),
    (4, 'Di Marsh', 'dead or alive', NULL, true, 'x', NULL, NULL),
    (5, 'Stone', 'alive', '2001-02-03', true, 'x', 3, NULL);
INSERT INTO diagnosis VALUES
    (1, 1, 'Prediabetes', 2020), (2, 1, 'Asthma', 2021), (3, 2, 'Asthma', 2020),
    (4, 3, 'Prediabetes', 2019), (5, 4, 'Hay fever', NULL), (6, NULL, 'Anemia', 2020);
INSERT INTO drug_allergy VALUES (1, 1, 'Penicillin'), (2, NULL, 'Aspirin');
INSERT INTO poster VALUES (1, 'Zebra', 30, 'Ada Stone');
UPDATE patient SET smoker = 1 WHERE id = 2
"""


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic")
    execute(folder / "clinic.sqlite", CLINIC)
    with cnsearch.connect(folder / "clinic.sqlite", index=folder / "index") as database:
        yield database


def ids(rows):
    return [row.key["id"] for row in rows]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("york", [2, 3]),
        ("new york", [1]),
        ("town:york", [1, 2, 3]),
        ("notes york", [1]),
        ("patients with prediabetes and with asthma", [1]),
        ("description=prediabetes description=asthma", [1]),
        ("prediabetes or asthma", [1, 2, 3]),
        ("hay fever or asthma", [1, 2, 4]),
        ("bath or born<1970", [1, 5]),
        ("asthma or xylophone", [1, 2]),
        ("dead or alive", [4]),
        ("asthma year:2020", [2]),
        ("-asthma", [3, 4, 5]),
        ("-xylophone", [1, 2, 3, 4, 5]),
        ("has:drug_allergy", [1]),
        ("-has:drug_allergies", [2, 3, 4, 5]),
        ("patients with no drug allergies", [2, 3, 4, 5]),
        ("without a town", [4]),
        ("has:patient", [1]),
        ("-has:notes", [3]),
        ("town:null", [4]),
        ("town!=york", [1, 4, 5]),
        ("founded:null", [4, 5]),
        ("-founded>100", [2, 3, 4, 5]),
        ("-year:2020", [3, 4, 5]),
        ("guardian:ada", [2, 3]),
        ('guardian="ada stone"', [2, 3]),
        ("smokers", [2]),
        ("insured", [1, 4, 5]),
        ("1985", [2]),
        ("born>1980 and born<2000", [2, 3]),
        ("town founded > 100", [1]),
    ],
)
def test_the_rows_are_those_meant(clinic, query, expected):
    rows = clinic.find("patient", query, order_by="id")
    assert ids(rows) == expected, rows.label


@pytest.mark.parametrize(
    ("query", "label"),
    [
        ("york born<1988", 'town name is "York" and born is before 1988'),
        ("-founded>100", "town founded is not more than 100"),
        ("-has:drug_allergy", "it has no drug allergy"),
        ("asthma", 'it has diagnosis whose description is "Asthma"'),
    ],
)
def test_the_label_tells_the_meaning(clinic, query, label):
    assert clinic.find("patient", query).label == f"patient where {label}"


def test_the_other_meanings_are_offered(clinic):
    others = {rows.label: ids(rows) for rows in clinic.find("patient", "york").others}
    assert others['patient where notes contains "york"'] == [1]
    assert others['patient where town name contains "york"'] == [1, 2, 3]


def test_a_word_may_be_in_any_column_of_the_row_and_the_closest_comes_first(clinic):
    assert ids(clinic.find("patient", "stone")) == [5, 1, 3, 2]


@pytest.mark.parametrize(("query", "expected"), [("new y", [1]), ("predia", [1, 3]), ("a", None)])
def test_the_last_word_may_be_unfinished(clinic, query, expected):
    rows = clinic.find("patient", query, prefix=True, order_by="id")
    assert ids(rows) == expected if expected else rows.total


@pytest.mark.parametrize(
    ("query", "total", "warning"),
    [
        ("astma", 2, "Searched for 'asthma' instead"),
        ("york xylophone", 0, "Nothing matches 'xylophone'"),
        ("zebra", 0, "Nothing in patient, or joined to it, matches 'zebra'"),
        ("-diagnosis", 5, "write -has:diagnosis"),
        ("unborn<3", 0, "The nearest column is born"),
        ("?!", 5, "has no words"),
    ],
)
def test_what_played_no_part_is_named(clinic, query, total, warning):
    rows = clinic.find("patient", query)
    assert rows.total == total
    assert any(warning in each for each in rows.warnings), rows.warnings


@pytest.mark.parametrize(
    ("query", "error"),
    [
        ("born:2021-13", "holds dates"),
        ("founded<old", "holds whole numbers"),
        ("password=x", "secret or excluded"),
        ("has:password", "Unknown table"),
        ("has:diagnossis", "Did you mean 'diagnosis'"),
        ("width<50", "no table that is joined to patient"),
    ],
)
def test_a_condition_that_cannot_hold_is_an_error(clinic, query, error):
    with pytest.raises(cnsearch.Error, match=error):
        clinic.find("patient", query)


def test_a_table_is_named_as_a_person_would(clinic):
    assert clinic.find("Drug allergies").total == 2


def test_a_reference_by_a_code_equals_the_code_or_the_name(connect):
    database = connect(
        """
        CREATE TABLE land (code TEXT PRIMARY KEY, name TEXT);
        CREATE TABLE port (id INTEGER PRIMARY KEY, flag TEXT REFERENCES land);
        INSERT INTO land VALUES ('D', 'Germany'), ('F', 'France');
        INSERT INTO port VALUES (1, 'D'), (2, 'F'), (3, NULL)
        """
    )
    for value in ("d", "germany"):
        assert ids(database.find("port", f"flag={value}")) == [1]
        assert ids(database.find("port", f"flag!={value}")) == [2, 3]


def test_rows_that_the_configuration_hides_give_no_meaning(create):
    config = {"tables": {"diagnosis": {"where": "year>=2021"}}}
    source = create(CLINIC.replace(", guardian_id INTEGER REFERENCES patient", ", guardian_id INT"))
    with cnsearch.connect(source, config=config) as database:
        assert ids(database.find("patient", "asthma")) == [1]
        assert ids(database.find("patient", "-has:diagnosis")) == [2, 3, 4, 5]
        hidden = database.find("patient", "hay", prefix=True)
        assert hidden.total == 0 and "fever" not in hidden.label + hidden.sql
