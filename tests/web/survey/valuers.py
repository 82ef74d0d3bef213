"""Simulated respondents for the methods other than PAPRIKA. Each knows only what pages show."""

import csv
import math
import random
from collections import Counter
from pathlib import Path

import qolfast as qf
from tests.web.survey.visitors import Person

MEANS_15D = Path(__file__).parents[3] / "docs/examples/15d_dk_means.csv"


def choose(left, right, tolerance):
    if abs(left - right) <= tolerance + 1e-9:
        return {"answer": "equal"}
    return {"answer": "left" if left > right else "right"}


class Valuer(Person):
    """Has the true value set, and an error of their own for each state."""

    def __init__(self, seed, truth, noise=1.0):
        self.truth, self.noise = qf.value_set(truth), noise
        self.random, self.felt = random.Random(seed), {}
        self.population, self.met = seed, Counter()

    def true(self, levels):
        return self.truth.score([levels.get(name, 1) for name in self.truth.instrument.dimensions])

    def chance(self, key):
        """A uniform draw, fixed by the task and by how many people have met it before."""
        if key not in self.felt:
            self.met[key] += 1
            self.felt[key] = random.Random(f"{self.population} {key} {self.met[key]}").random()
        return self.felt[key]

    def error(self, key, sd):
        return self.noise * math.copysign(sd, self.chance(key) - 0.5)

    def value(self, levels):
        true = self.true(levels)
        return true + self.error(str(levels), 0.02 + 0.025 * (1 - true))

    def reply(self, screen):
        return getattr(self, f"on_{screen.stage}", super().reply)(screen)


def one_population(people):
    """Errors stay independent, but a task's do not depend on who gets it, or in which order."""
    for person in people:
        person.population, person.met = people[0].population, people[0].met
    return people


def rating(share, low=0, high=100):
    return min(max(round(100 * share), low), high)


class Trader(Valuer):
    def on_tto(self, screen):
        value = self.value(screen.sides["state"]) if screen.sides else 0.0
        a, b = screen.amounts["left"], screen.amounts["right"]
        return choose(a["full"], b.get("full", 0) + value * b["ill"], 0.25)

    on_example = on_practice = on_tto

    def on_review(self, screen):
        return {}

    def on_dce(self, screen):
        pair = [str(screen.sides[side]) for side in ("left", "right")]
        chance = self.chance(tuple(sorted(pair)))
        slip = self.noise * 0.25 * math.log(chance / (1 - chance)) * (-1) ** (pair[0] < pair[1])
        return choose(self.true(screen.sides["left"]) + slip, self.true(screen.sides["right"]), -1)


class Gambler(Valuer):
    def on_rating(self, screen):
        return {name: rating((1 + self.true(screen.sides[name])) / 2) for name in screen.inputs}

    def on_gamble(self, screen):
        worth = {"full": 1, "dead": 0, "ill": self.value(screen.sides["state"])}
        left, right = (
            sum(worth[kind] * n for kind, n in screen.amounts[side].items())
            for side in ("left", "right")
        )
        return choose(left, right, 0.5)


class Anchorer(Valuer):
    """`dead` is where they put dead, from the worst state (0) to full health (1)."""

    def __init__(self, seed, truth, dead, noise=1.0):
        super().__init__(seed, truth, noise)
        self.dead, self.worst = dead, self.truth.score(list(self.truth.instrument.levels))

    def utility(self, levels):
        """From their lower anchor to full health. With no levels it is that of dead."""
        own = (self.true(levels) - self.worst) / (1 - self.worst) if levels else self.dead
        low = min(self.dead, 0)
        return (own - low) / (1 - low)

    def on_anchor(self, screen):
        return {"answer": "equal" if self.dead == 0 else "pits" if self.dead > 0 else "dead"}

    def on_rating(self, screen):
        values = {name: self.utility(screen.sides.get(name)) ** 1.25 for name in screen.inputs}
        return {name: rating(v + self.error(name, 0.02), 1) for name, v in values.items()}

    def on_gamble(self, screen):
        levels = None if "dead" in screen.amounts["right"] else screen.sides["state"]
        worth = self.utility(levels) + self.error(str(levels), 0.02)
        return choose(screen.amounts["left"]["full"], 100 * worth, 0.5)


class Rater(Valuer):
    """Has the Danish 15D study's mean ratings."""

    def __init__(self, seed, noise=1.0):
        super().__init__(seed, "15d-dk", noise)
        with MEANS_15D.open(encoding="utf-8") as file:
            self.means = {row["dimension"]: row for row in csv.DictReader(file)}

    def on_top(self, screen):
        felt = {}
        for name in screen.inputs:
            (dimension,) = screen.sides[name]
            felt[name] = float(self.means[dimension][screen.stage]) * (1 + self.error(name, 0.1))
        return {name: rating(weight / max(felt.values())) for name, weight in felt.items()}

    on_bottom = on_top

    def on_level(self, screen):
        form = dict.fromkeys(screen.inputs, 0)
        for name, levels in screen.sides.items():
            ((dimension, level),) = levels.items()
            mean = float(self.means[dimension][f"level{level}"])
            form[name] = rating(mean + self.error((dimension, level), 0.03))
        return form

    def on_worst(self, screen):
        return {"q-worst": 10, "q-dead": 20}


SMALL = {
    "tto-dce": {
        "practice": ["21121"],
        "states": [["11112", "33333", "55555"], ["21111", "24242", "55555"]],
        "pairs": [[["12345", "54321"]], [["11155", "55111"]], [["31313", "13131"]]],
    },
    "lottery": {"states": [["111131", "645655"], ["222332", "434545"]]},
    "vas-sg": {"markers": ["21111113", "21111235"], "dimensions": 1, "states": [["12121111"]]},
    "vas15d": {
        "samples": [dict.fromkeys(("top", "bottom", "level", "worst"), "one year")],
    },
}


# Tests read these addresses from the Location header, and never open them.
PANEL = {
    "panel": {
        "parameter": "pid",
        **{
            ending: f"http://127.0.0.1:9/{ending}?pid={{id}}"
            for ending in ("complete", "screened_out", "over_quota")
        },
    }
}


def small(method, **design):
    """A short study."""
    return {"method": method, "design": {**SMALL[method], **design}}


def valuer(method, seed=1, noise=1.0):
    if method == "vas-sg":
        return Anchorer(seed, "hui3-ca", 0.4 if seed < 16 else -0.1, noise)
    if method == "vas15d":
        return Rater(seed, noise)
    return (
        Trader(seed, "eq5d5l-dk", noise) if method == "tto-dce" else Gambler(seed, "sf6d-es", noise)
    )
