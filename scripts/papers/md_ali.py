"""Md Ali et al. (2024), doi:10.37934/araset.42.1.8292: Caputo SIR by Adams-Bashforth-Moulton."""

import numpy as np
from reproduction import by_compartment, every_fifth_day, listed, main

import fitfrac

# Table 1, on days 0, 5, ... 70. Sadikin et al. repeat it to four decimals.
# fmt: off
RUNGE_KUTTA = {
    "S": [1, 0.998452, 0.9955, 0.989899, 0.979386, 0.960028, 0.925626, 0.868134, 0.781125, 0.666954, 0.541188,
          0.425093, 0.332312, 0.264837, 0.218096],
    "I": [0.001, 0.00191409, 0.00365497, 0.00694749, 0.0130931, 0.024284, 0.0437572, 0.075017, 0.118821, 0.16835,
          0.208635, 0.225951, 0.218, 0.192628, 0.159932],
    "R": [0, 0.000633659, 0.00184508, 0.00415305, 0.00852129, 0.0166879, 0.0316165, 0.0578494, 0.101053, 0.165696,
          0.251177, 0.349955, 0.450688, 0.543534, 0.622972],
}
ADAMS = {
    "S": [1, 0.998477, 0.995555, 0.990018, 0.979631, 0.960515, 0.926529, 0.869635, 0.783249, 0.669372, 0.543342,
          0.426638, 0.333298, 0.265497, 0.218633],
    "I": [0.001, 0.0018994, 0.00362252, 0.00687812, 0.0129503, 0.024005, 0.0432559, 0.0742295, 0.117824, 0.167438,
          0.208117, 0.225818, 0.217963, 0.192431, 0.159495],
    "R": [0, 0.000623454, 0.00182241, 0.00410405, 0.00841841, 0.0164795, 0.0312154, 0.057136, 0.0999271, 0.16419,
          0.249541, 0.348544, 0.449739, 0.543072, 0.622872],
}
# fmt: on


def solve(alpha, days, step=1 / 8):
    return fitfrac.simulate("sir", alpha=alpha, days=days, scheme="pece", step=step)


def table_1(paper):
    ours = every_fifth_day(solve(1, 70, step=1 / 128))
    table = ours.add_suffix(" fitfrac")
    reasons = {
        "Runge-Kutta": (RUNGE_KUTTA, "Agrees to the printed digits."),
        "Adams": (ADAMS, "The printed columns carry a numerical error; the scheme converges to the Runge-Kutta ones."),
    }
    for method, (printed, why) in reasons.items():
        table = table.assign(**{f"{name} printed {method}": column for name, column in printed.items()})
        gap = max(np.abs(ours[name] - column).max() for name, column in printed.items())
        paper.compare(
            f"Table 1, {method}: S, I and R on day 45",
            listed([column[9] for column in printed.values()], "g"),
            f"{listed(ours.loc[45], '.6f')} (largest gap in the table {gap:.1e})",
            why,
        )
    paper.table("table-1", "Table 1: the ordinary model, beside both printed solutions.", table)


def orders(paper):
    for alphas, single, together in (([1, 0.8, 0.6], 2, 4), ([0.5, 0.3, 0.1], 3, 5)):
        caption = f"for the orders {listed(alphas, 'g')}, over 400 days (our choice)."
        paper.figure(
            f"figure-{single}", f"Figure {single}: S, I and R {caption}", *(solve(a, 400).plot for a in alphas)
        )
        panels = by_compartment(solve(alphas, 400), "SIR")
        paper.figure(f"figure-{together}", f"Figure {together}: each compartment {caption}", *panels)
    run = solve([1, 0.8, 0.6, 0.5, 0.3, 0.1], 400)
    paper.compare(
        "Day of the peak of I at alpha = 1, 0.8 and 0.6",
        "56; 40; 30",
        listed(run.summary()["peak_day"][:3], "d"),
        "In the paper's own equations a lower order delays the peak; its weights in eqs. 12 and 16 are misprinted.",
    )
    paper.compare(
        "S at alpha = 0.5, 0.3 and 0.1 (ours on day 100)",
        "under 0.2; 0.4; over 0.8",
        listed(run["S"][3:, 100], ".4f"),
        "At these orders the epidemic has hardly begun by day 100, so the printed curves do not solve eq. 8.",
    )


PARTS = (table_1, orders)

if __name__ == "__main__":
    main("md-ali", "Md Ali et al. (2024)", *PARTS)
