import pytest

from qolfast._web.app.routes import create_app


@pytest.fixture
def client(tmp_path):
    (tmp_path / "uploads").mkdir()
    app = create_app(tmp_path / "uploads")
    app.testing = True
    return app.test_client()
