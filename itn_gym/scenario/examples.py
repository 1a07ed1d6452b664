"""What ``itn new`` writes. The places are real; the timetables, prices and orders are made up."""

import json
import re
from pathlib import Path
from typing import Any

from itn_gym.common.files import write_atomically
from itn_gym.common.spreadsheet import write_csv, write_workbook
from itn_gym.errors import ITNError
from itn_gym.scenario.readers.tables.columns import SETTINGS, TABLES

_YAML = """\
# A scenario for itn-gym. Times are in hours, volumes in TEU and money in EUR.
# `itn check` says how it is understood, and `itn plan` plans it.
format: 1
name: example
step_hours: 1
steps: 24
forecast_steps: 12    # how far ahead an agent sees
value_of_time: 2      # EUR per TEU and hour until delivery
lateness_cost: 20     # EUR per TEU and hour late

# A node is one mode at one terminal; `store` is a yard. A limit left out is unlimited.
nodes:
  - {id: port, terminal: Rotterdam, mode: store, cost_per_teu_hour: 0.5}
  - {id: port-road, terminal: Rotterdam, mode: truck}
  - {id: port-quay, terminal: Rotterdam, mode: barge, storage_teu: 100}
  - {id: inland-road, terminal: Tilburg, mode: truck}
  - {id: inland-quay, terminal: Tilburg, mode: barge}

# A link runs one way. Between nodes of different modes it is a transfer.
links:
  - {from: port, to: port-road, hours: 1, cost_per_teu: 10}
  - {from: port, to: port-quay, hours: 1, cost_per_teu: 10}
  - {from: inland-quay, to: inland-road, hours: 1, cost_per_teu: 10}
  - id: A16
    from: port-road
    to: inland-road
    hours: 1
    cost_per_teu: 60
    co2_kg_per_teu: 70
    freeway:  # the travel time grows with the traffic, your own trucks included
      length_km: 85
      lanes: 2
      max_hours: 5
      other_density: {0: 15, 6: 45, 10: 15}  # {start hour: vehicles per km and lane}
  - id: shuttle
    from: port-quay
    to: inland-quay
    hours: 7
    cost_per_teu: 12
    co2_kg_per_teu: 20
    timetable: {first_hour: 2, every_hours: 6, capacity_teu: 60}
    # or single departures: [{hour: 2, capacity_teu: 60}, {hour: 9, capacity_teu: 90}]

demands:
  - origin: port
    destination: inland-road
    teu_per_hour: {0: 10, 12: 0}  # a steady flow for 12 hours
    orders:                       # and single orders
      - {release_hour: 3, due_hour: 8, teu: 40}

# To train on episodes that differ, remove the # from these lines.
# uncertainty:
#   demand: {spread: 0.2, correlation_hours: 6}
# disruptions:
#   - {kind: cancelled_departure, probability: 0.1, notice_hours: 3}
"""

# Each table's filled columns and rows; the other columns follow, blank.
_TABLES = {
    "services": """
mode,origin,destination,days,depart_h,hours,arrive_h,closing_h,vessel,capacity_teu,cost_per_teu,co2_kg_per_teu
barge,Rotterdam,Venlo,Mon/Thu,04:00,,17:00,,Maas,80,14,45
barge,Venlo,Duisburg,Mon/Thu,19:00,,05:00,,Maas,80,8,20
train,Rotterdam,Venlo,Mon-Fri,09:30,4,,08:00,,60,45,55
train,Rotterdam,Duisburg,Mon/Wed/Fri,14:00,5.5,,12:00,,60,60,75
truck,Rotterdam,Venlo,,,2.5,,,,20,130,155
truck,Rotterdam,Duisburg,,,3,,,,20,160,185
truck,Venlo,Duisburg,,,0.75,,,,20,40,45
""",
    "orders": """
id,origin,destination,release_h,due_h,teu,containers,size,lateness_cost
A1,Rotterdam,Venlo,Mon 00:00,Tue 00:00,,25,40,
A2,Rotterdam,Venlo,Mon 06:00,Mon 12:00,,15,20,300
A3,Rotterdam,Venlo,Mon 08:00,Tue 16:00,50,,,
A4,Rotterdam,Duisburg,Mon 02:00,Tue 12:00,,40,40,
""",
    "terminals": """
terminal,longitude,latitude,storage_teu,transfer_h,transfer_cost_per_teu
Rotterdam,4.40,51.89,,1,10
Venlo,6.15,51.39,500,1,10
Duisburg,6.73,51.45,,1,10
""",
}
_SETTINGS = {"format": 1, "step_hours": 1, "demand_per": "order"}


def _rows(table: str) -> list[list[Any]]:
    def typed(cell: str) -> Any:
        return json.loads(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None

    filled, *rows = (line.split(",") for line in _TABLES[table].strip().splitlines())
    header = list(dict.fromkeys([*filled, *TABLES[table]]))
    blanks = [None] * (len(header) - len(filled))
    return [header, *([*map(typed, row), *blanks] for row in rows)]


def write_example(path: Path) -> None:
    """YAML or a workbook by the suffix; without one, a folder of CSV files."""
    suffix = path.suffix.lower()
    if suffix in (".yaml", ".yml"):
        write_atomically(path, _YAML)
        return
    tables = {name: _rows(name) for name in _TABLES}
    tables["settings"] = [
        ["setting", "value", "meaning (a blank value takes the default)"],
        *([key, _SETTINGS.get(key), setting.help] for key, setting in SETTINGS.items()),
    ]
    if suffix == ".xlsx":
        helps = {name: {key: c.help for key, c in table.items()} for name, table in TABLES.items()}
        write_workbook(path, tables, helps)
    elif not suffix:
        for name, rows in tables.items():
            write_csv(path / f"{name}.csv", rows)
    else:
        raise ITNError(f"cannot write {path}; end it in .yaml or .xlsx, or in nothing for a folder")
