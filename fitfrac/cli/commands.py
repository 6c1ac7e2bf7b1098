"""The commands. Each is the `FLAGS` and `command` in the module of its name, imported only when it is run."""

from typing import NamedTuple


class Entry(NamedTuple):
    """What the help says of a command. It lists `main_flags` before those that most commands share."""

    summary: str
    example: str
    main_flags: tuple[str, ...] = ()


COMMANDS = {
    "report": Entry("Start here: fit, order, comparison and forecast on one page.", "report malaysia-phase2"),
    "fit": Entry("Estimate a model's parameters, with intervals.", "fit malaysia-phase2 --model sir --out my-fit"),
    "order": Entry("Find the fractional order, with its profile and posterior.", "order malaysia-phase2"),
    "compare": Entry(
        "Set integer against fractional models, with a verdict.", "compare malaysia-phase2", ("models", "operators")
    ),
    "forecast": Entry("Forecast with bands, from data or a saved fit.", "forecast malaysia-phase3 --horizon 14"),
    "nowcast": Entry(
        "Say what the incomplete last counts will become.",
        "nowcast malaysia-phase3 --truncation 2,1.5",
        ("report_date", "truncation"),
    ),
    "backtest": Entry("Score past forecasts against a baseline.", "backtest malaysia-2020 --horizon 14", ("origins",)),
    "batch": Entry(
        "Forecast every region of a file.", "batch states.csv --jobs 4 --out states", ("regions", "jobs", "pool")
    ),
    "simulate": Entry(
        "Solve a model, or sweep its order and parameters.",
        "simulate --model sir --alpha 0.8",
        ("model", "set", "initial", "step"),
    ),
    "analyze": Entry(
        "Derive R0, equilibria, stability and sensitivity.",
        "analyze --model seir-vital",
        ("model", "set", "global_sensitivity", "at"),
    ),
    "inspect": Entry("Show how a file is read.", "inspect malaysia-2020"),
    "datasets": Entry("List the built-in data sets.", "datasets"),
    "models": Entry("List the built-in models, or print one's equations.", "models seir"),
    "diseases": Entry("List the disease profiles, or print one's priors and sources.", "diseases influenza"),
}
