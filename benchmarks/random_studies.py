"""Seeded, SYNTHETIC studies of every kind, with data that are often too poor for their model."""

import numpy as np
import pandas as pd
from random_problems import DENSITY, POROSITY, Draw

import sorbeq
from sorbeq.models.physics.closed_forms import CLOSED_FORMS
from sorbeq.models.physics.fouling import WATERS

ISOTHERMS = (
    *("linear", "freundlich", "langmuir", "redlich_peterson", "sips", "toth", "dual_langmuir"),
    *("rational", "power_sum", "logarithm"),
)
FORMULAS = {
    "rational": "(a1*c + a2*c^2) / (1 + b1*c + b2*c^2 + b3*c^3)",
    "power_sum": "a1*c + a2*c^p",
    "logarithm": "a1*ln(1 + b1*c)",
}
ERRORS = ("absolute", "absolute", "relative", "per_experiment", "known", "autocorrelated")
DATA = (*["noisy"] * 4, "exact", "censored", "flat", "zero", "tiny", "duplicated", "few", "random")


def _constants(kind, c, q, affinity, g):
    """Those with which the isotherm passes near the loading q at c."""
    K = affinity / c
    return {
        "linear": {"K": q / c},
        "freundlich": {"K": q / c**g, "exponent": g},
        "langmuir": {"q_max": q * (1 + 1 / affinity), "K": K},
        "redlich_peterson": {"a": q * (1 + affinity) / c, "b": affinity / c**g, "g": g},
        "sips": {"q_max": q * (1 + affinity**-g), "K": K, "g": g},
        "toth": {"q_max": q * (1 + affinity**-g) ** (1 / g), "K": K, "g": g},
        "dual_langmuir": {"q_1": q / 2, "K_1": 10 * K, "q_2": q, "K_2": K / 3},
        "rational": {"a1": q * K, "a2": q * K / c, "b1": K, "b2": K / c / 4, "b3": 1e-4 / c**3},
        "power_sum": {"a1": q / c / 2, "a2": q / c**g / 2, "p": g},
        "logarithm": {"a1": q / np.log1p(affinity), "b1": K},
    }[kind]


class RandomStudy:
    """`traits` says what was drawn, and `run` simulates or fits it."""

    def __init__(self, seed):
        self._random = np.random.default_rng([seed, 1])
        self._draw = draw = Draw(seed, biot=(0.3, 100), zones=(0.2, 3))
        self.verb = "fit" if self._chance(0.6) else "simulate"
        self.kind = "bottles" if self._chance(0.3) else draw.groups["kind"]
        self.traits = [self.verb, self.kind]
        self._form = None
        if self.kind != "bottles" and self.verb == "fit" and self._chance(0.35):
            forms = [f for f in CLOSED_FORMS.values() if f.for_beds == (self.kind == "column")]
            self._form = self._pick(forms)
        mixed = self.kind != "bottles" and not self._form and self._trait("mixture", 0.2)
        self._supplies = {"x": draw.c0} | ({"y": draw.c0 * draw.between(0.1, 3)} if mixed else {})
        self._solutes = {name: self._solute(c0, mixed) for name, c0 in self._supplies.items()}
        self._rest = {"competition": self._pick(["iast", "iast", "none"])} if mixed else {}
        self._experiment = self._bottles() if self.kind == "bottles" else self._timed()

    def __str__(self):
        return ", ".join(self.traits)

    def _chance(self, share):
        return self._random.random() < share

    def _pick(self, options):
        return options[self._random.integers(len(options))]

    def _trait(self, name, share):
        drawn = self._chance(share)
        self.traits += [name] * drawn
        return drawn

    def _by_solute(self, factor=1.0):
        return {name: f"{factor * c0} kg/m3" for name, c0 in self._supplies.items()}

    def _solute(self, c0, mixed):
        draw, form = self._draw, self._form
        kind = self._pick(ISOTHERMS[:3] if mixed and self._chance(0.7) else ISOTHERMS)
        kind = form.isotherm.name if form and form.isotherm else kind
        shape = draw.between(0.3, 100), self._random.uniform(0.3, 0.95)
        constants = _constants(kind, 1e3 * c0, 1e3 * draw.loading, *shape)
        isotherm = {"formula": FORMULAS[kind]} if kind in FORMULAS else {"type": kind}
        isotherm |= {**constants, "c_unit": "mg/L", "q_unit": "mg/g"}
        if form:
            self.traits.append(form.name)
            return {"model": form.name} | ({"isotherm": isotherm} if form.isotherm else {})
        self._model = "psdm" if draw.groups["model"] == "pore" else draw.groups["model"]
        self.traits += [kind, self._model]
        rates = {k: f"{value} {unit}" if unit else value for k, (value, unit) in draw.rates.items()}
        return {"model": self._model, "isotherm": isotherm, "molar_mass": "300 g/mol", **rates}

    def _bottles(self):
        draw = self._draw
        count = self._random.integers(3, 10)
        doses = np.geomspace(0.1, draw.between(1, 1000), count) * draw.c0 / draw.loading
        bottles = {"type": "bottles", "volume": "1 m3", "initial": f"{draw.c0} kg/m3"}
        if self._trait("contact time", 0.15):
            bottles["contact_time"] = f"{draw.between(0.1, 10) / draw.rate} s"
        return bottles | {"mass": [f"{dose} kg" for dose in doses]}

    def _timed(self):
        draw, run = self._draw, self._draw.experiment
        self._duration = run.duration
        keys = {"type": self.kind, "duration": f"{run.duration} s"}
        if self.kind == "batch":
            supply, step = "initial", {"concentration": self._by_solute(self._pick([0, 0.5, 2]))}
            step["replaced"] = self._pick([1.0, 0.5])
            keys |= {"volume": "1 m3", "mass": f"{run.mass} kg"}
        else:
            supply, step = "feed", {"velocity": f"{run.velocity * self._pick([0, 0.5, 2])} m/s"}
            keys |= {"length": f"{run.length} m", "diameter": "0.1 m", "voidage": run.voidage}
            keys["velocity"] = f"{run.velocity} m/s"
        keys[supply] = self._by_solute()
        if self._form:
            return keys
        alone = len(self._solutes) == 1  # a mixture takes no preload
        if alone and self._trait("washout", 0.2):
            keys |= {supply: self._by_solute(0), "preload": self._by_solute()}
        elif alone and self._trait("preload", 0.2):
            keys["preload"] = self._by_solute(draw.between(0.01, 3))
        elif self.kind == "column" and self._trait("feed table", 0.3):
            keys["feed"] = keys["feed"] | {"x": run.feed}
        if self._trait("step", 0.2):
            keys["steps"] = [{"at": f"{run.duration * self._random.uniform(0.1, 0.9)} s", **step}]
        if self._trait("fouling", 0.15):
            diffusion = "epa" if self._model == "psdm" else "unchanged"
            keys["fouling"] = {"water": self._pick(list(WATERS)), "diffusion": diffusion}
            for solute in self._solutes.values():
                solute["fouling"] = "halogenated_alkenes"
        return keys

    def _study(self, **rest):
        carbon = {"radius": f"{self._draw.radius} m", "density": f"{DENSITY} kg/m3"}
        return sorbeq.Study(
            adsorbent=carbon | {"porosity": POROSITY},
            solutes=self._solutes,
            experiments={"run": self._experiment},
            grid={"tolerance": 0.01},
            **self._rest | rest,
        )

    def _curve(self, places, time_limit):
        """The first solute's concentrations: the model's own, or else a curve of a likely shape."""
        c0 = self._draw.c0
        if self._form or self._trait("other model", 0.3):
            shares = places / places[-1]
            if self.kind == "column":
                return c0 / (1 + np.exp(self._draw.between(3, 30) * (0.6 - shares)))
            return c0 * (0.02 + 0.98 * np.exp(-self._draw.between(0.3, 10) * shares))
        found = sorbeq.simulate(self._study(), time_limit=time_limit).experiments["run"]
        if len(self._solutes) > 1:
            found = found.solutes["x"]
        table = found.curve if self.kind == "bottles" else found.at(places)
        return table["concentration (kg/m3)"].to_numpy()

    def _data(self, time_limit):
        c0, random, quality = self._draw.c0, self._random, self._pick(DATA)
        self.traits.append(f"{quality} data")
        if self.kind == "bottles":
            heading = "mass (kg)"
            places = np.array([float(mass.split()[0]) for mass in self._experiment["mass"]])
        else:
            heading = "time (s)"
            places = (
                self._duration * np.linspace(0, 1, random.integers(6, 16))[self._pick([0, 1]) :]
            )
        exact = self._curve(places, time_limit)
        values = np.abs(exact * random.normal(1, 0.05, len(exact)))
        values = {
            "exact": np.abs(exact),
            "flat": np.full(len(exact), c0 * self._pick([0.5, 1.0])),
            "zero": 0 * exact,
            "tiny": 1e-9 * values,
            "random": random.uniform(0, 1.1 * c0, len(exact)),
        }.get(quality, values).tolist()
        if quality == "censored":
            limit = max(np.quantile(values, self._pick([0.3, 0.7, 1.0])), 1e-3 * c0)
            values = [f"<{limit:.6g}" if value <= limit else value for value in values]
        rows = {
            "duplicated": np.repeat(random.choice(len(exact), self._pick([1, 2, 4])), 3),
            "few": random.choice(len(exact), self._pick([1, 2, 3]), replace=False),
        }.get(quality, np.arange(len(exact)))
        return pd.DataFrame({heading: places, "c (kg/m3)": values}).iloc[np.sort(rows)]

    def _fit(self):
        """What to fit. Half of the time, the study loses its starting values."""
        solute = self._solutes["x"]
        isotherm = solute.get("isotherm", {})
        constants = [key for key, value in isotherm.items() if not isinstance(value, str)]
        if self._form:
            names = [parameter.name for parameter in self._form.parameters]
        elif self.kind == "bottles":
            names = constants
        else:
            rates = [name for name, (value, _) in self._draw.rates.items() if value]
            names = self._random.permutation(rates + constants)[: self._pick([1, 1, 2, 3])].tolist()
        if self._trait("no start", 0.5):
            for name in names:
                (solute if name in solute else isotherm).pop(name, None)
        errors = self._pick(ERRORS) if not (self._form and self._form.regression) else "absolute"
        if errors == "known":
            self._experiment["std_dev"] = self._by_solute(0.02)
        self.traits += [f"{errors} errors", " ".join(names)]
        loss = "robust" if self._trait("robust", 0.15) else "squares"
        return {"parameters": [f"x.{name}" for name in names], "errors": errors, "loss": loss}

    def run(self, time_limit):
        """The result. `validated` then tells whether the study itself was accepted."""
        self.validated = False
        if self.verb == "simulate":
            study = self._study()
            self.validated = True
            return sorbeq.simulate(study, time_limit=time_limit)
        data = self._data(time_limit)
        if self.kind == "bottles":
            del self._experiment["mass"]
        self._experiment["data"] = {"x": data} if len(self._solutes) > 1 else data
        fit = self._fit()
        study = self._study(fit=fit)
        self.validated = True
        return sorbeq.fit(study, time_limit=time_limit)
