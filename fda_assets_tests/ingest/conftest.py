import pytest


@pytest.fixture(autouse=True)
def no_certificates(monkeypatch, tmp_path_factory):
    """The servers here speak plain HTTP, and each new client would load every certificate."""
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path_factory.getbasetemp()))
