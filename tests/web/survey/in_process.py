"""The survey without a server. Run as a module with a path, it makes the example in the docs."""

import sys
from pathlib import Path

from qolfast._web.survey.app import create_app
from qolfast._web.survey.store import Store
from qolfast._web.survey.study import parse
from tests.web.survey.visitors import Person, Visitor


class Site:
    """The application, on a clock that moves `pace` seconds at each answer."""

    def __init__(self, database, study, **options):
        self.database, self.now, self.pace = database, 1.7e9, 10.0
        self.store = Store(database, create=True)
        if study is not None:
            self.store.adopt(parse({"format": 2, **study}))
        self.client = create_app(self.store, clock=lambda: self.now, **options).test_client()

    def send(self, method, path, form=None):
        self.now += self.pace * (method == "POST")
        with self.client.open(path, method=method, data=form) as response:
            return response.status_code, response.headers, response.text

    def visit(self, person=None, path="/"):
        return Visitor(self.send, person or Person(1), path)


def simulate(database):
    """Twelve simulated respondents, of whom the last answers too fast."""
    site = Site(database, {"wording": {"title": "An example with simulated respondents"}})
    with site.store:
        for seed in range(12):
            site.pace = 12.0 if seed < 11 else 2.0
            visitor = site.visit(Person(seed, dead=0.05 * seed)).go_to("demographics")
            visitor.answer({"q-age": seed // 2 + 1, "q-gender": seed % 2 + 1})
            visitor.answer({"q-comments": "Simulated."})


if __name__ == "__main__":
    simulate(Path(sys.argv[1]))
