"""Ezugorie (2025), doi:10.5281/zenodo.15630338: Caputo SEIR with treatment and infectious dead."""

from pathlib import Path

from reproduction import by_compartment, listed, main, titled

import fitfrac

AS_PRINTED = Path(__file__).with_name("ezugorie-as-printed.toml")
# The paper's two indices for epsilon1 are, by their formulas, those of psi and mu.
PRINTED_INDICES = {"beta": 1, "psi": 0.7334, "nu": 0.2848, "burial": 0.9869, "omega": -0.2507, "mu": -0.7805}
WHY_INDICES = {
    "beta": "Agrees.",
    "psi": "The index is mu / (psi + mu), which is 0.5 with Table 2.",
    "burial": "Quicker burial removes a source of infection, so the index is negative.",
    "gamma": "As printed, T never loses those who recover, so gamma cannot move R0.",
}
# The paper gives no start, order or values of beta for its simulations. The lifespan is the one its births imply.
OUR_SWEEP = {"beta": [0.1, 0.2, 0.4, 0.6], "mu": 1 / (59 * 365)}
OUR_START, OUR_ORDER, OUR_DAYS = {"S": 9_990, "I": 10}, 0.9, 250


def reproduction_number(paper):
    built_in, printed = fitfrac.analyze("seitdr"), fitfrac.analyze(AS_PRINTED)
    paper.compare(
        "R0 from Table 2",
        "a formula, which gives 0.8077",
        f"{printed.R0:.4f} as printed; {built_in.R0:.4f} for `seitdr`",
        "In the printed system T never loses those who recover; `seitdr` conserves people.",
    )
    for name in [*PRINTED_INDICES, "gamma"]:
        paper.compare(
            f"Index of {name}",
            f"{PRINTED_INDICES[name]:g}" if name in PRINTED_INDICES else "not given",
            f"{printed.sensitivity[name]:.4f} as printed; {built_in.sensitivity[name]:.4f} for `seitdr`",
            WHY_INDICES.get(name, "The printed index does not follow from Table 2."),
        )
    both = {"seitdr": built_in, "As printed": printed}
    paper.figure(
        "figure-2", "Figure 2: sensitivity.", *(titled(name, one.plot_sensitivity) for name, one in both.items())
    )
    planes = {"beta": (0.1, 1), "nu": (0.05, 1)}, {"gamma": (0.05, 1), "omega": (0.05, 1)}
    panels = [titled("seitdr", built_in.plot_contour, over=plane) for plane in planes]
    paper.figure("figure-3", "Figure 3: R0 over two parameters, on ranges of our choice.", *panels)
    paper.compare(
        "R0 as nu rises (Figure 3a)",
        "falls",
        listed([fitfrac.analyze("seitdr", {"nu": nu}).R0 for nu in (0.05, 0.15, 0.5)], ".3f")
        + " at 0.05, 0.15 and 0.5",
        "The dead stay infectious until burial, so R0 rises, as the paper's own positive index says.",
    )
    paper.compare(
        "Bifurcation at R0 = 1",
        "may be backward",
        f"{printed.bifurcation} as printed; {built_in.bifurcation} for `seitdr`",
        "At equilibrium the force of infection solves a linear equation, and is positive only when R0 > 1.",
    )
    panels = [titled(name, one.plot_bifurcation) for name, one in both.items()]
    paper.figure("bifurcation", "Theorem 2: the equilibria against R0.", *panels)


def sweep(paper):
    run = fitfrac.simulate("seitdr", OUR_SWEEP, initial=OUR_START, alpha=OUR_ORDER, days=OUR_DAYS, scheme="pece")
    caption = "Figures 4 to 6: each compartment as beta varies. The start, order and values are ours."
    paper.figure("figures-4-6", caption, *by_compartment(run, "SEITDR"))
    paper.figure("figure-7", "Figure 7: cumulative new cases.", *by_compartment(run, ["cumulative_cases"]))
    paper.summarise("sweep", "The peaks and totals of that sweep.", run)
    tabled = fitfrac.simulate("seitdr", initial=OUR_START, alpha=OUR_ORDER, days=OUR_DAYS, scheme="pece")
    paper.compare(
        "An outbreak from Table 2",
        "drawn, with a peak",
        f"none: I peaks on day {tabled['I'].argmax()}, and S is {tabled['S'][10]:,.0f} by day 10, from 9,990",
        "mu = 0.5 a day cannot be meant, so our sweep uses the 59-year lifespan that the births imply.",
    )


PARTS = (reproduction_number, sweep)

if __name__ == "__main__":
    main("ezugorie", "Ezugorie (2025)", *PARTS)
