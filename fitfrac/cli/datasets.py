"""`fitfrac datasets`."""

from fitfrac.cli.options import flags
from fitfrac.reporting.display import Displayed, Message
from fitfrac.reporting.tables import Table

FLAGS = flags()


def command() -> Displayed:
    """Give one of these names to any command in place of a file. `fitfrac inspect NAME` shows its caveats."""
    from fitfrac.api.load import load
    from fitfrac.data.builtin import DATASETS

    rows, entries = [], []
    credited: dict[str, list[str]] = {}
    for name, dataset in DATASETS.items():
        data = load(name)
        rows.append(
            (name, f"{data.start} to {data.end}", f"{dataset.population:,}", dataset.disease, dataset.description)
        )
        facts = {
            key: getattr(dataset, key) for key in ("name", "description", "disease", "population", "credit", "caveat")
        }
        entries.append(facts | {"start": data.start, "end": data.end, "interval_days": data.interval_days})
        credited.setdefault(dataset.credit, []).append(name)
    credits = "\n".join(f"- {', '.join(names)}: {credit}." for credit, names in credited.items())
    return Message(
        [Table(["name", "dates", "population", "disease", "what"], rows), f"Credits:\n{credits}"], {"datasets": entries}
    )
