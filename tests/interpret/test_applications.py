"""The questions for NetBox and Synthea whose answer is a list, as keywords and conditions.

The keywords are model-written, and are in the order of the questions.
"""

import json

import duckdb
import psycopg
import pytest

import cnsearch

NETBOX = [
    "scranton router",
    "centurylink circuit albany",
    "juniper devices in MDF",
    "voice vlan buffalo",
    "contact Dwight Schrute",
    "Pamela Halpert site",
    "dunder mifflin sites tagged zulu",
    "DM-Syracuse",
    "DO-AMS3",
    "google cloud clusters EMEA",
    "ip addresses vrf bravo",
    "circuit DM-Nashua",
    "storage racks",
    "tenant:null",
    "mgmt only interfaces dmi01-akron-sw01",
    "MDF racks u_height<48",
    "juniper created:2021-04",
    "juniper u_height>2",
    "JBB Branch 115 vid:202..203",
    "utica vlan:null",
    "-has:devices",
    "full depth cisco",
    "patch panel created<2021",
    "ncsu-coreswitch1 has:cable",
    "rack Plant 1 position >= 37",
    "New York created>2020",
]
SYNTHEA = [
    "hypertension",
    "peanut allergy",
    "Okuneva707",
    "prediabetes lisinopril",
    "female anemia",
    "colonoscopy",
    "emergency medicaid",
    "Lowell General Hospital",
    "encounters Jetta614 DuBuque211",
    "Zulauf375",
    "inpatient encounters",
    "food Schmidt332",
    "Essex County",
    "emergency start:2023",
    "-deathdate:null",
    "total claim cost > 10000",
    "hypertension birthdate<1970",
    "wellness start:2023-10",
    "lisinopril stop:null",
    "base_cost:10000..20000",
    "male passport:null",
    "Humana start>2020",
    "middlesex county healthcare_expenses>1,500,000",
    "start:2015..2020",
    "dispenses>=100 medicaid",
    "-has:allergies",
]


def wrong_lists(database, connection, folder, queries):
    lines = (folder / "questions.jsonl").read_text(encoding="utf-8").splitlines()
    questions = [each for each in map(json.loads, lines) if each["kind"] in ("rows", "condition")]
    wrong = {}
    for question, query in zip(questions, queries, strict=True):
        cursor = connection.execute(question["sql"])
        names = [column[0] for column in cursor.description]
        right = {tuple(map(str, row)) for row in cursor.fetchall()}
        rows = database.find(question["table"], query, limit=None)
        if not right or {tuple(str(row.values[n]) for n in names) for row in rows} != right:
            wrong[query] = rows.label
    return wrong


@pytest.mark.slow
def test_netbox(sample, shared_data, postgres):
    loaded = sample("netbox", "postgres")
    with loaded.connect() as database, psycopg.connect(loaded.source, autocommit=True) as own:
        assert wrong_lists(database, own, shared_data / "netbox", NETBOX) == {}


@pytest.mark.slow
def test_synthea(shared_data):
    folder = shared_data / "synthea"
    with cnsearch.connect(folder / "csv") as database, duckdb.connect() as own:
        for file in (folder / "csv").glob("*.csv"):
            own.read_csv(str(file)).create_view(file.stem)
        assert wrong_lists(database, own, folder, SYNTHEA) == {}
        count = "SELECT count(DISTINCT PATIENT) FROM conditions WHERE DESCRIPTION IN (?, ?)"
        [(either,)] = own.execute(count, ["Hypertension", "Prediabetes"]).fetchall()
        assert database.find("patients", "hypertension or prediabetes").total == either


def test_chinook(shared_data):
    with cnsearch.connect(shared_data / "chinook" / "chinook.sqlite") as database:
        assert database.find("tracks", "iron maiden metal").total == 95
        rows = database.find("tracks", "van halen rock")
        assert rows.total == 52
        assert rows.label == (
            'track where album\'s artist name is "Van Halen" and genre name is "Rock"'
        )
