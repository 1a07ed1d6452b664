# The lower Rhine when barges and trains arrive late, and lateness is dear.
#   rhine.yaml    the five terminals from Rotterdam to Neuss, with their links, traffic and disruptions
#   illustrative  everything else. Each freeway admits 120 TEU an hour, about a tenth of what two lanes
#                 carry, so that no batch of any size can rush through it
# Due times leave the cheapest mode some hours in hand, but fewer than a bad delay takes.
format: 1
name: rhine-delays
description: The lower Rhine with slow trips and priced lateness, over three and a half days.
step_hours: 1
steps: 84
forecast_steps: 48  # as long as the longest time allowed
value_of_time: 1    # hurry is priced as lateness
lateness_cost: 50
truck_length_ratio: 3
overflow_cost: 5

terminals:
  - {id: Rotterdam, longitude: 4.05, latitude: 51.95}
  - {id: Nijmegen, longitude: 5.83, latitude: 51.85}
  - {id: Venlo, longitude: 6.14, latitude: 51.39}
  - {id: Duisburg, longitude: 6.74, latitude: 51.44}
  - {id: Neuss, longitude: 6.71, latitude: 51.21}

nodes:
  - {id: RTM-S, terminal: Rotterdam, mode: store, cost_per_teu_hour: 0.0001}
  - {id: RTM-R, terminal: Rotterdam, mode: truck, cost_per_teu_hour: 0.0001, load_teu_per_hour: 100}
  - {id: RTM-T, terminal: Rotterdam, mode: train, cost_per_teu_hour: 0.0001, storage_teu: 300}
  - {id: RTM-W, terminal: Rotterdam, mode: barge, cost_per_teu_hour: 0.0001, storage_teu: 600}
  - {id: NIJ-R, terminal: Nijmegen, mode: truck, cost_per_teu_hour: 0.0001}
  - {id: NIJ-W, terminal: Nijmegen, mode: barge, cost_per_teu_hour: 0.0001, storage_teu: 400}
  - {id: VEN-R, terminal: Venlo, mode: truck, cost_per_teu_hour: 0.0001}
  - {id: VEN-T, terminal: Venlo, mode: train, cost_per_teu_hour: 0.0001, storage_teu: 200}
  - {id: DUI-R, terminal: Duisburg, mode: truck, cost_per_teu_hour: 0.0001, unload_teu_per_hour: 120}
  - {id: DUI-T, terminal: Duisburg, mode: train, cost_per_teu_hour: 0.0001, storage_teu: 200}
  - {id: DUI-W, terminal: Duisburg, mode: barge, cost_per_teu_hour: 0.0001, storage_teu: 400}
  - {id: NSS-R, terminal: Neuss, mode: truck, cost_per_teu_hour: 0.0001}
  - {id: NSS-W, terminal: Neuss, mode: barge, cost_per_teu_hour: 0.0001, storage_teu: 400}

links:
  # Roads. `hours` is the time at 50 km/h; it prices what is left at the end.
  - {from: RTM-R, to: NIJ-R, hours: 3, cost_per_teu_hour: 30.98, cost_per_teu: 41.37, co2_kg_per_teu: 135, entry_teu_per_hour: 120,
     freeway: {length_km: 150, lanes: 2, max_hours: 7, free_speed_kmh: 110, exponent: 1.636,
               other_density: &busy {0: 13, 6: 30, 7: 44, 10: 28, 16: 44, 19: 24, 22: 13,
                                     24: 13, 30: 30, 31: 44, 34: 28, 40: 44, 43: 24, 46: 13,
                                     48: 13, 54: 30, 55: 44, 58: 28, 64: 44, 67: 24, 70: 13,
                                     72: 13, 78: 30, 79: 44, 82: 28}}}
  - {from: NIJ-R, to: RTM-R, hours: 3, cost_per_teu_hour: 30.98, cost_per_teu: 41.37, co2_kg_per_teu: 135, entry_teu_per_hour: 120,
     freeway: {length_km: 150, lanes: 2, max_hours: 7, free_speed_kmh: 110, exponent: 1.636, other_density: *busy}}
  - {from: RTM-R, to: VEN-R, hours: 4, cost_per_teu_hour: 30.98, cost_per_teu: 55.16, co2_kg_per_teu: 180, capacity_teu: 120, entry_teu_per_hour: 120,
     freeway: {length_km: 200, lanes: 2, max_hours: 9, free_speed_kmh: 110, exponent: 1.636,
               other_density: &open {0: 10, 6: 24, 7: 34, 10: 23, 16: 36, 19: 19, 22: 10,
                                     24: 10, 30: 24, 31: 34, 34: 23, 40: 36, 43: 19, 46: 10,
                                     48: 10, 54: 24, 55: 34, 58: 23, 64: 36, 67: 19, 70: 10,
                                     72: 10, 78: 24, 79: 34, 82: 23}}}
  - {from: VEN-R, to: RTM-R, hours: 4, cost_per_teu_hour: 30.98, cost_per_teu: 55.16, co2_kg_per_teu: 180, entry_teu_per_hour: 120,
     freeway: {length_km: 200, lanes: 2, max_hours: 9, free_speed_kmh: 110, exponent: 1.636, other_density: *open}}
  - {from: NIJ-R, to: DUI-R, hours: 3, cost_per_teu_hour: 30.98, cost_per_teu: 28.959, co2_kg_per_teu: 94.5, entry_teu_per_hour: 120,
     freeway: {length_km: 105, lanes: 2, max_hours: 6, free_speed_kmh: 110, exponent: 1.636, other_density: *open}}
  - {from: DUI-R, to: NIJ-R, hours: 3, cost_per_teu_hour: 30.98, cost_per_teu: 28.959, co2_kg_per_teu: 94.5, entry_teu_per_hour: 120,
     freeway: {length_km: 105, lanes: 2, max_hours: 6, free_speed_kmh: 110, exponent: 1.636, other_density: *open}}
  - {from: VEN-R, to: DUI-R, hours: 1, cost_per_teu_hour: 30.98, cost_per_teu: 13.79, co2_kg_per_teu: 45, entry_teu_per_hour: 120,
     freeway: {length_km: 50, lanes: 2, max_hours: 3, free_speed_kmh: 110, exponent: 1.636, other_density: *busy}}
  - {from: DUI-R, to: VEN-R, hours: 1, cost_per_teu_hour: 30.98, cost_per_teu: 13.79, co2_kg_per_teu: 45, entry_teu_per_hour: 120,
     freeway: {length_km: 50, lanes: 2, max_hours: 3, free_speed_kmh: 110, exponent: 1.636, other_density: *busy}}
  - {from: VEN-R, to: NSS-R, hours: 2, cost_per_teu_hour: 30.98, cost_per_teu: 15.169, co2_kg_per_teu: 49.5, entry_teu_per_hour: 120,
     freeway: {length_km: 55, lanes: 2, max_hours: 4, free_speed_kmh: 110, exponent: 1.636, other_density: *open}}
  - {from: NSS-R, to: VEN-R, hours: 2, cost_per_teu_hour: 30.98, cost_per_teu: 15.169, co2_kg_per_teu: 49.5, entry_teu_per_hour: 120,
     freeway: {length_km: 55, lanes: 2, max_hours: 4, free_speed_kmh: 110, exponent: 1.636, other_density: *open}}
  - {from: DUI-R, to: NSS-R, hours: 1, cost_per_teu_hour: 30.98, cost_per_teu: 9.653, co2_kg_per_teu: 31.5, entry_teu_per_hour: 120,
     freeway: {length_km: 35, lanes: 2, max_hours: 3, free_speed_kmh: 110, exponent: 1.636, other_density: *busy}}
  - {from: NSS-R, to: DUI-R, hours: 1, cost_per_teu_hour: 30.98, cost_per_teu: 9.653, co2_kg_per_teu: 31.5, entry_teu_per_hour: 120,
     freeway: {length_km: 35, lanes: 2, max_hours: 3, free_speed_kmh: 110, exponent: 1.636, other_density: *busy}}
  # Trains and barges.
  - {from: RTM-T, to: VEN-T, hours: 4, cost_per_teu_hour: 7.54, cost_per_teu: 12.383, co2_kg_per_teu: 58.5,
     timetable: {first_hour: 2, every_hours: 6, capacity_teu: 80}}
  - {from: VEN-T, to: RTM-T, hours: 4, cost_per_teu_hour: 7.54, cost_per_teu: 12.383, co2_kg_per_teu: 58.5,
     timetable: {first_hour: 4, every_hours: 6, capacity_teu: 80}}
  - {from: RTM-T, to: DUI-T, hours: 6, cost_per_teu_hour: 7.54, cost_per_teu: 15.24, co2_kg_per_teu: 72,
     timetable: {first_hour: 1, every_hours: 4, capacity_teu: 80}}
  - {from: DUI-T, to: RTM-T, hours: 6, cost_per_teu_hour: 7.54, cost_per_teu: 15.24, co2_kg_per_teu: 72,
     timetable: {first_hour: 3, every_hours: 4, capacity_teu: 80}}
  - {from: RTM-W, to: NIJ-W, hours: 11, cost_per_teu_hour: 0.6122, cost_per_teu: 3.088, co2_kg_per_teu: 36.25,
     timetable: {first_hour: 3, every_hours: 6, capacity_teu: 200}}
  - {from: NIJ-W, to: RTM-W, hours: 8, cost_per_teu_hour: 0.6122, cost_per_teu: 3.088, co2_kg_per_teu: 36.25,
     timetable: {first_hour: 5, every_hours: 6, capacity_teu: 200}}
  - {from: NIJ-W, to: DUI-W, hours: 9, cost_per_teu_hour: 0.6122, cost_per_teu: 2.236, co2_kg_per_teu: 26.25,
     timetable: {first_hour: 2, every_hours: 6, capacity_teu: 240}}
  - {from: DUI-W, to: NIJ-W, hours: 6, cost_per_teu_hour: 0.6122, cost_per_teu: 2.236, co2_kg_per_teu: 26.25,
     timetable: {first_hour: 5, every_hours: 6, capacity_teu: 240}}
  - {from: DUI-W, to: NSS-W, hours: 4, cost_per_teu_hour: 0.6122, cost_per_teu: 0.852, co2_kg_per_teu: 10,
     timetable: {first_hour: 5, every_hours: 6, capacity_teu: 160}}
  - {from: NSS-W, to: DUI-W, hours: 2, cost_per_teu_hour: 0.6122, cost_per_teu: 0.852, co2_kg_per_teu: 10,
     timetable: {first_hour: 3, every_hours: 6, capacity_teu: 160}}
  # Transfers.
  - {from: RTM-S, to: RTM-R, hours: 1, cost_per_teu_hour: 11.945}
  - {from: RTM-R, to: RTM-S, hours: 1, cost_per_teu_hour: 11.945}
  - {from: RTM-S, to: RTM-T, hours: 1, cost_per_teu_hour: 11.945}
  - {from: RTM-T, to: RTM-S, hours: 1, cost_per_teu_hour: 11.945}
  - {from: RTM-S, to: RTM-W, hours: 1, cost_per_teu_hour: 11.945, entry_teu_per_hour: 80}
  - {from: RTM-W, to: RTM-S, hours: 1, cost_per_teu_hour: 11.945}
  - {from: NIJ-R, to: NIJ-W, hours: 2, cost_per_teu_hour: 11.945}
  - {from: NIJ-W, to: NIJ-R, hours: 2, cost_per_teu_hour: 11.945}
  - {from: VEN-R, to: VEN-T, hours: 2, cost_per_teu_hour: 11.945}
  - {from: VEN-T, to: VEN-R, hours: 2, cost_per_teu_hour: 11.945}
  - {from: DUI-R, to: DUI-T, hours: 2, cost_per_teu_hour: 11.945}
  - {from: DUI-T, to: DUI-R, hours: 2, cost_per_teu_hour: 11.945}
  - {from: DUI-R, to: DUI-W, hours: 2, cost_per_teu_hour: 11.945}
  - {from: DUI-W, to: DUI-R, hours: 2, cost_per_teu_hour: 11.945}
  - {from: NSS-R, to: NSS-W, hours: 2, cost_per_teu_hour: 11.945}
  - {from: NSS-W, to: NSS-R, hours: 2, cost_per_teu_hour: 11.945}

demands:
  - {origin: RTM-S, destination: DUI-R, due_after_hours: 36, teu_per_hour: {0: 22, 4: 58, 14: 22, 30: 58, 36: 0}}
  - {origin: RTM-S, destination: VEN-R, due_after_hours: 14, teu_per_hour: {0: 13, 4: 35, 14: 13, 30: 35, 36: 0}}
  - {origin: RTM-S, destination: NIJ-R, due_after_hours: 26, teu_per_hour: {0: 8, 4: 22, 14: 8, 30: 22, 36: 0}}
  - {origin: RTM-S, destination: NSS-R, due_after_hours: 42, teu_per_hour: {0: 8, 4: 22, 14: 8, 30: 22, 36: 0}}
  - {origin: DUI-R, destination: RTM-S, due_after_hours: 30, teu_per_hour: {0: 14, 7: 54, 19: 14, 31: 54, 36: 0}}
  - {origin: VEN-R, destination: RTM-S, due_after_hours: 14, teu_per_hour: {0: 7, 7: 29, 19: 7, 31: 29, 36: 0}}

uncertainty:
  demand: {spread: 0.25, correlation_hours: 6}
  traffic: {spread: 0.15, correlation_hours: 3}

disruptions:  # rates are per demand, link or terminal
  - {kind: extra_order, notice_hours: 1, until_hour: 36, per_day: 0.5, teu: 60}
  - {kind: cancelled_order, notice_hours: 1, until_hour: 36, per_day: 0.25, hours: 4, share: 0.6}
  - {kind: cancelled_departure, notice_hours: 4, probability: 0.04}
  - {kind: late_departure, notice_hours: 2, probability: 0.15, hours: 2}
  - {kind: low_water, notice_hours: 12, per_day: 0.1, hours: 48, share: 0.4}
  - {kind: incident, per_day: 0.3, hours: 2, extra_density: 20}
  - {kind: outage, notice_hours: 2, terminals: [Rotterdam, Duisburg], per_day: 0.1, hours: 4}
  - {kind: slow_trip, mode: barge, probability: 0.5, mean_hours: 8, max_hours: 32}
  - {kind: slow_trip, mode: train, probability: 0.3, mean_hours: 3, max_hours: 12}

# What is left at the end goes by road, so that waiting for the end does not pay.
typical:
  - {from: DUI-T, to: DUI-R, hours: 2, cost_per_teu: 23.89}
  - {from: DUI-W, to: DUI-R, hours: 2, cost_per_teu: 23.89}
  - {from: NSS-R, to: DUI-R, hours: 1, cost_per_teu: 40.63}
  - {from: VEN-R, to: DUI-R, hours: 1, cost_per_teu: 44.77}
  - {from: NSS-W, to: DUI-R, hours: 3, cost_per_teu: 64.52}
  - {from: VEN-T, to: DUI-R, hours: 3, cost_per_teu: 68.66}
  - {from: NIJ-R, to: DUI-R, hours: 3, cost_per_teu: 121.9}
  - {from: NIJ-W, to: DUI-R, hours: 5, cost_per_teu: 145.79}
  - {from: RTM-R, to: DUI-R, hours: 5, cost_per_teu: 223.85}
  - {from: RTM-S, to: DUI-R, hours: 6, cost_per_teu: 235.79}
  - {from: RTM-T, to: DUI-R, hours: 7, cost_per_teu: 247.74}
  - {from: RTM-W, to: DUI-R, hours: 7, cost_per_teu: 247.74}
  - {from: VEN-T, to: VEN-R, hours: 2, cost_per_teu: 23.89}
  - {from: DUI-R, to: VEN-R, hours: 1, cost_per_teu: 44.77}
  - {from: DUI-T, to: VEN-R, hours: 3, cost_per_teu: 68.66}
  - {from: DUI-W, to: VEN-R, hours: 3, cost_per_teu: 68.66}
  - {from: NSS-R, to: VEN-R, hours: 2, cost_per_teu: 77.13}
  - {from: NSS-W, to: VEN-R, hours: 4, cost_per_teu: 101.02}
  - {from: NIJ-R, to: VEN-R, hours: 4, cost_per_teu: 166.67}
  - {from: RTM-R, to: VEN-R, hours: 4, cost_per_teu: 179.08}
  - {from: RTM-S, to: VEN-R, hours: 5, cost_per_teu: 191.02}
  - {from: NIJ-W, to: VEN-R, hours: 6, cost_per_teu: 190.56}
  - {from: RTM-T, to: VEN-R, hours: 6, cost_per_teu: 202.97}
  - {from: RTM-W, to: VEN-R, hours: 6, cost_per_teu: 202.97}
  - {from: NIJ-W, to: NIJ-R, hours: 2, cost_per_teu: 23.89}
  - {from: DUI-R, to: NIJ-R, hours: 3, cost_per_teu: 121.9}
  - {from: RTM-R, to: NIJ-R, hours: 3, cost_per_teu: 134.31}
  - {from: RTM-S, to: NIJ-R, hours: 4, cost_per_teu: 146.25}
  - {from: DUI-T, to: NIJ-R, hours: 5, cost_per_teu: 145.79}
  - {from: DUI-W, to: NIJ-R, hours: 5, cost_per_teu: 145.79}
  - {from: RTM-T, to: NIJ-R, hours: 5, cost_per_teu: 158.2}
  - {from: RTM-W, to: NIJ-R, hours: 5, cost_per_teu: 158.2}
  - {from: NSS-R, to: NIJ-R, hours: 4, cost_per_teu: 162.53}
  - {from: VEN-R, to: NIJ-R, hours: 4, cost_per_teu: 166.67}
  - {from: NSS-W, to: NIJ-R, hours: 6, cost_per_teu: 186.42}
  - {from: VEN-T, to: NIJ-R, hours: 6, cost_per_teu: 190.56}
  - {from: NSS-W, to: NSS-R, hours: 2, cost_per_teu: 23.89}
  - {from: DUI-R, to: NSS-R, hours: 1, cost_per_teu: 40.63}
  - {from: DUI-T, to: NSS-R, hours: 3, cost_per_teu: 64.52}
  - {from: DUI-W, to: NSS-R, hours: 3, cost_per_teu: 64.52}
  - {from: VEN-R, to: NSS-R, hours: 2, cost_per_teu: 77.13}
  - {from: VEN-T, to: NSS-R, hours: 4, cost_per_teu: 101.02}
  - {from: NIJ-R, to: NSS-R, hours: 4, cost_per_teu: 162.53}
  - {from: NIJ-W, to: NSS-R, hours: 6, cost_per_teu: 186.42}
  - {from: RTM-R, to: NSS-R, hours: 6, cost_per_teu: 256.21}
  - {from: RTM-S, to: NSS-R, hours: 7, cost_per_teu: 268.15}
  - {from: RTM-T, to: NSS-R, hours: 8, cost_per_teu: 280.1}
  - {from: RTM-W, to: NSS-R, hours: 8, cost_per_teu: 280.1}
  - {from: RTM-R, to: RTM-S, hours: 1, cost_per_teu: 11.95}
  - {from: RTM-T, to: RTM-S, hours: 1, cost_per_teu: 11.95}
  - {from: RTM-W, to: RTM-S, hours: 1, cost_per_teu: 11.95}
  - {from: NIJ-R, to: RTM-S, hours: 4, cost_per_teu: 146.25}
  - {from: NIJ-W, to: RTM-S, hours: 6, cost_per_teu: 170.14}
  - {from: VEN-R, to: RTM-S, hours: 5, cost_per_teu: 191.02}
  - {from: VEN-T, to: RTM-S, hours: 7, cost_per_teu: 214.91}
  - {from: DUI-R, to: RTM-S, hours: 6, cost_per_teu: 235.79}
  - {from: DUI-T, to: RTM-S, hours: 8, cost_per_teu: 259.68}
  - {from: DUI-W, to: RTM-S, hours: 8, cost_per_teu: 259.68}
  - {from: NSS-R, to: RTM-S, hours: 7, cost_per_teu: 268.15}
  - {from: NSS-W, to: RTM-S, hours: 9, cost_per_teu: 292.04}
