"""Reading a report as a browser would, and writing the replay that it shows."""

import base64
import io
from html.parser import HTMLParser

import pandas as pd

REPLAY = (
    "scenario,year,status,total_cost,energy_not_served_mwh,energy_not_served_percent,hours_with_shedding,"
    "weather,format_version\n"
)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    @property
    def figures(self):
        return {known["id"].removeprefix("figure-") for tag, known in self.tags if tag == "figure"}

    @property
    def pictures(self):
        return [base64.b64decode(known["src"].partition(",")[2]) for tag, known in self.tags if tag == "img"]

    def table(self, name):
        (link,) = (known["href"] for _, known in self.tags if known.get("download") == f"{name}.csv")
        return pd.read_csv(io.BytesIO(base64.b64decode(link.partition(",")[2])))


def write_replay(folder, *rows):
    """Each row is the text from `year` to `hours_with_shedding`."""
    (folder / "replay.csv").write_text(REPLAY + "".join(f"old name,{row},synthetic,1\n" for row in rows))
