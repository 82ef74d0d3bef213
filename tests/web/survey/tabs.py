"""Simulated respondents in a real browser."""

import json

from playwright.sync_api import expect

from tests.web.survey.stored import query, token_of
from tests.web.survey.visitors import Person, Screen

_FILL = """async ({answer, ...fields}) => {
    const form = document.getElementById("answer");
    for (const [name, value] of Object.entries(fields)) {
        const input = form.querySelector(`[name="${name}"]`);
        if (["radio", "checkbox"].includes(input.type)) input.click();
        else input.value = value;
    }
    const button = form.querySelector(answer ? `button[value=${answer}]` : "button");
    while (button.ariaDisabled === "true") await new Promise((go) => setTimeout(go, 5));
    button.click();
}"""


class Tab:
    """A browser tab, and the person in front of it."""

    def __init__(self, context, server, url, person=None):
        self.page, self.server = context.new_page(), server
        self.person = person or Person(1, dead=-1)
        self.page.goto(url)

    @property
    def screen(self):
        return Screen(self.page.content())

    def button(self, value):
        return self.page.locator(f"button[value={value}]")

    def submit(self, act):
        """Wait until the page takes answers, act, and wait for the next page."""
        expect(self.page.locator("#answer button").first).to_be_enabled(timeout=30_000)
        with self.page.expect_navigation():
            act()

    def answer(self, press="click"):
        form = self.person.reply(self.screen)
        choice = form.pop("answer", None)
        for name, value in form.items():
            field = self.page.locator(f"[name={name}]").first
            if field.get_attribute("type") in ("radio", "checkbox"):
                getattr(field, press)()
            else:
                field.fill(str(value))
        button = self.button(choice) if choice else self.page.locator("#answer button")
        self.submit(getattr(button, press))

    def answer_at_once(self):
        """Fill in the page and press its button, in one call to a browser that is `hasten`ed."""
        form = {name: str(value) for name, value in self.person.reply(self.screen).items()}
        with self.page.expect_navigation():
            self.page.evaluate(_FILL, form)

    def go_to(self, stage):
        while self.screen.stage != stage:
            self.answer()
        return self

    def stored(self, column="answer", stage="tradeoff"):
        sql = f"""SELECT a.{column} FROM answers a JOIN respondents r ON r.id = a.respondent
            WHERE token = ? AND a.stage = ? ORDER BY a.turn"""
        token = token_of(self.page.url)
        values = [value for (value,) in query(self.server.database, sql, token, stage)]
        return [json.loads(value) for value in values] if column == "answer" else values


def hasten(context):
    """Let pages take an answer at once, without waiting out a double click."""
    context.add_init_script(
        "const wait = setTimeout; window.setTimeout = (f, ms) => wait(f, ms === 500 ? 0 : ms);"
    )
    return context
