import sys


def test_a_spark_url_says_how_to_get_pyspark(cli, monkeypatch):
    for name in ["pyspark", *(name for name in sys.modules if name.startswith("pyspark."))]:
        monkeypatch.setitem(sys.modules, name, None)
    status, _, errors = cli("search", "sc://", "word")
    assert status == 2 and "pip install 'pyspark[connect]'" in errors
