"""Writes lending.csv, fraud.csv, screening.csv and insurance.csv beside this file. Every row is made up."""

import csv
import math
import random
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path

Row = dict[str, object]


def outcome(rng: random.Random, logit: float) -> str:
    return "yes" if rng.random() < 1 / (1 + math.exp(-logit)) else "no"


def loans(rng: random.Random, count: int) -> Iterator[Row]:
    """Past loans. The lender knows race only by probability. It has no effect of its own, but the minority earns less and rents more."""
    for loan in range(1, count + 1):
        p_minority = round(rng.betavariate(0.25, 0.6), 3)
        minority = rng.random() < p_minority
        history = int(rng.uniform(0, 14 if minority else 24))
        income = round(rng.lognormvariate(10.6 if minority else 10.8, 0.4), -2)
        debt = round(rng.betavariate(2, 5), 2)
        late = int(rng.expovariate(1))
        home = rng.choices(["rent", "mortgage", "own"], [65, 25, 10] if minority else [25, 45, 30])[0]
        logit = 2.9 + 2.2 * math.log(income / 45_000) + min(history, 10) / 16 - 5 * debt - 0.9 * late - 0.3 * (home == "rent")
        yield {
            "id": f"L{loan:05}",
            "income": int(income),
            "debt_ratio": debt,
            "credit_years": history,
            "late_payments": late,
            "home": home,
            "p_majority": round(1 - p_minority, 3),
            "p_minority": p_minority,
            # The lender's own scorecard, which is nearly right.
            "champion": round(1 / (1 + math.exp(-logit - rng.gauss(0, 0.3))), 4),
            "repaid": outcome(rng, logit),
        }


def payments(rng: random.Random, count: int) -> Iterator[Row]:
    """A year of card payments. Fraud favours new accounts, distant places and online payments at night."""
    for i in range(count):
        channel = rng.choices(["shop", "online", "phone"], [6, 3, 1])[0]
        hour = int(rng.gauss(14, 5.5)) % 24
        account_days = int(rng.expovariate(1 / 700))
        distance = int(rng.lognormvariate(2.5, 1.4))
        amount = round(rng.lognormvariate(4.2, 1.1))
        logit = -6.6 + 3.8 * (channel != "shop" and hour < 7) + 3.2 * (account_days < 60) + 3.0 * (distance > 80)
        logit += 0.8 * (channel == "online") + 0.5 * (math.log(amount) - 4.2)
        yield {
            "day": date(2025, 1, 1) + timedelta(days=365 * i // count),
            "amount": amount,
            "channel": channel,
            "hour": hour,
            "account_days": account_days,
            "distance_km": distance,
            "fraud": outcome(rng, logit),
        }


def visits(rng: random.Random, patients: int) -> Iterator[Row]:
    """One to four visits for each patient. In women the disease raises the marker less."""
    for patient in range(1, patients + 1):
        sex = rng.choice(["female", "male"])
        age = rng.randint(35, 84)
        smoker = outcome(rng, -1.1)
        disease = outcome(rng, -1.3 + (age - 60) / 25 + 0.8 * (smoker == "yes"))
        ill = disease == "yes"
        marker = rng.gauss(5, 0.8) + ill * (1.5 if sex == "female" else 2.8)
        pressure = rng.gauss(122, 9) + 12 * ill
        for _ in range(rng.randint(1, 4)):
            yield {
                "patient": f"P{patient:04}",
                "sex": sex,
                "age": age,
                "smoker": smoker,
                "marker": round(rng.gauss(marker, 0.5), 1),
                "pressure": round(rng.gauss(pressure, 5)),
                "disease": disease,
            }


def policies(rng: random.Random, count: int) -> Iterator[Row]:
    """Motor policies. Sex has no effect of its own, but men drive further, in stronger cars."""
    for _ in range(count):
        sex = rng.choice(["female", "male"])
        region = rng.choices(["city", "town", "country"], [4, 3, 3])[0]
        age = int(rng.triangular(18, 85, 35))
        power = round(rng.lognormvariate(4.3 + 0.15 * (sex == "male"), 0.3))
        distance = round(rng.lognormvariate(9.2 + 0.2 * (sex == "male"), 0.5), -2)
        years = rng.randint(1, 12) / 4
        rate = 0.2 * (distance / 11_000) ** 0.6 * (power / 80) ** 0.7 * (1 + 1.2 * (age < 26)) * (1.3 if region == "city" else 0.9)
        claims, elapsed = 0, rng.expovariate(rate)
        while elapsed < years:
            claims, elapsed = claims + 1, elapsed + rng.expovariate(rate)
        yield {"sex": sex, "region": region, "age": age, "power_kw": power, "km_a_year": int(distance), "years": years, "claims": claims}


def write(name: str, rows: Iterable[Row]) -> None:
    table = list(rows)
    with Path(__file__).with_name(name).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(table[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)


if __name__ == "__main__":
    write("lending.csv", loans(random.Random(0), 10_000))
    write("fraud.csv", payments(random.Random(1), 12_000))
    write("screening.csv", visits(random.Random(3), 6_000))
    write("insurance.csv", policies(random.Random(4), 12_000))
