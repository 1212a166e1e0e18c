import pytest

import cnsearch
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.schema.secrets import looks_secret

ACCOUNTS = """
CREATE TABLE account (id INT PRIMARY KEY, login TEXT, api_key TEXT);
CREATE TABLE visit (token TEXT PRIMARY KEY, account INT REFERENCES account (id), place TEXT);
CREATE TABLE click (visit_token TEXT REFERENCES visit (token), page TEXT);
INSERT INTO account VALUES (1, 'marten', 'zzkeyzz');
INSERT INTO visit VALUES ('zztokenzz', 1, 'oslo'); INSERT INTO click VALUES ('zztokenzz', 'home')
"""
SECRET = """password PasswordHash encrypted_password passwd pwd user_pass hashed_pw salt apiKey
API_KEY apikey aws_secret_access_key client_secret private_key private_key_pem refresh_token
accesstoken reset_password_token otp_seed totp pin pin_hash cvv credentials recovery_codes
session_data Kennwort пароль remember_digest reset_digest activation_digest token_hash reset_code
openai_key OpenAIKey team_sendgrid_key AWS_KEY"""
PLAIN = """name key sort_key partkey keyword monkey secretary passenger passport bypass compass
token_type token_id password_changed_at tokenizer basalt pinned shipping commit_hash
customer_key o_custkey laws_key issue_key image_digest daily_digest confirmation_code preset_code
preset_hash"""


def test_names_of_secrets_are_told_from_ordinary_ones():
    names = SECRET.split() + PLAIN.split()
    assert [n for n in names if looks_secret("t", Column(n, Kind.TEXT, ""))] == SECRET.split()


def test_the_table_and_the_type_count_too():
    assert looks_secret("api_keys", Column("key", Kind.TEXT, ""))
    for table in ("otp_totp_totpdevice", "TOTPDevice", "user_2fa", "two_factor_phonedevice"):
        assert looks_secret(table, Column("key", Kind.TEXT, ""))
    for table in ("settings", "hotpot", "footprint"):
        assert not looks_secret(table, Column("key", Kind.TEXT, ""))
    assert looks_secret("card", Column("pin", Kind.INTEGER, ""))
    assert not looks_secret("usage", Column("tokens", Kind.INTEGER, ""))
    assert not looks_secret("user", Column("has_password", Kind.BOOLEAN, ""))


@pytest.mark.parametrize("query", ["marten", "marten oslo", "home"])
def test_a_secret_is_in_no_output_even_as_a_key(create, cli, query):
    source = create(ACCOUNTS)
    status, output, _ = cli("search", source, query, "--format", "json")
    assert status == 0
    assert "zz" not in output + cli("networks", source, query, "--sql")[1].replace(source, "")
    assert cli("search", source, "zzkeyzz")[0] == cli("search", source, "zztokenzz")[0] == 1


def test_the_secrets_of_frameworks_are_not_found(connect):
    database = connect("""
        CREATE TABLE users (id INT, remember_digest TEXT, openai_key TEXT, customer_key TEXT);
        CREATE TABLE otp_totp_totpdevice (id INT, name TEXT, key TEXT);
        INSERT INTO users VALUES (1, 'zzone', 'zztwo', 'zzplain');
        INSERT INTO otp_totp_totpdevice VALUES (1, 'phone', 'zzthree')""")
    (answer,) = database.search("zz*")
    assert answer.rows[0].values == {"id": 1, "customer_key": "zzplain"}


def test_the_configuration_can_ask_for_one(create):
    config = {"tables": {"account": {"include_columns": ["api_key"]}}}
    with cnsearch.connect(create(ACCOUNTS), config=config) as database:
        assert database.search("zzkeyzz")[0].rows[0].values["api_key"] == "zzkeyzz"
        assert database.schema.tables["visit"].secrets == ("token",)
