# %% [markdown]
# # Your own timetable
#
# Two tables make a scenario: the services and the orders. They may be the sheets of a workbook
# or, as here, the CSV files of a folder. A blank departure means on demand.

# %%
import csv
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt

folder = Path("example_timetable")
folder.mkdir(exist_ok=True)
(folder / "services.csv").write_text("""\
mode,origin,destination,days,depart_h,hours,capacity_teu,cost_per_teu
barge,Rotterdam,Venlo,Mon/Thu,04:00,13,80,14
train,Rotterdam,Venlo,Mon-Fri,09:30,4,60,45
train,Venlo,Duisburg,daily,20:00,2,60,20
truck,Rotterdam,Venlo,,,2.5,20,130
truck,Venlo,Duisburg,,,1,20,60
""")
(folder / "orders.csv").write_text("""\
id,origin,destination,release_h,due_h,containers,size
A1,Rotterdam,Venlo,Mon 00:00,Tue 00:00,25,40
A2,Rotterdam,Venlo,Mon 06:00,Mon 12:00,15,20
A3,Rotterdam,Duisburg,Mon 00:00,Tue 08:00,30,40
A4,Rotterdam,Venlo,Mon 14:00,Tue 18:00,20,40
""")

# %% [markdown]
# `itn plan` finds the cheapest plan in whole boxes. The same folder is a scenario for
# `gym.make("ITN-v0", scenario=folder)`, `itn train` and `itn eval`.

# %%
command = [sys.executable, "-m", "itn_gym", "plan", folder, "--out", "example_plan.csv"]
print(subprocess.check_output(command, text=True))

# %% [markdown]
# The plan has a row for each order on each departure.

# %%
with Path("example_plan.csv").open(encoding="utf-8-sig") as file:
    plan = sorted(csv.DictReader(file), key=lambda row: (row["order"], float(row["depart_h"])))

colours = {"truck": "orange", "train": "seagreen", "barge": "steelblue"}
figure, axes = plt.subplots(figsize=(9, 4), layout="constrained")
for n, row in enumerate(plan):
    depart, arrive = float(row["depart_h"]), float(row["arrive_h"])
    bar = axes.barh(n, arrive - depart, left=depart, color=colours[row["mode"]])
    axes.bar_label(bar, [f"{float(row['containers']):g} boxes by {row['mode']}"], padding=4)
names = [f"{row['order']}: {row['origin']} to {row['destination']}" for row in plan]
axes.set_yticks(range(len(plan)), names)
axes.set(xlabel="hours from Monday 0:00", xlim=(0, 48), xticks=range(0, 49, 6))
axes.invert_yaxis()
figure.savefig("example_plan.png")
plt.show()
