cellwire_cell: 1
name: stored
description: An invented cell that uses every setting.
credit: nobody
capacity: 2900 mAh
r0:
  soc: [0, 0.2, 1]
  temperature: [0, 25]
  values: [[0.090, 0.060, 0.055], [0.040, 0.027, 0.025]]
rc:
  - {r: 10 mohm, c: 1200 F}
  - {r: {soc: [0, 1], values: [0.02, 0.01]}, tau: 3 min}
ocv: {soc: [0, 10, 50, 90, 100], voltage: [3.0, 3.45, 3.7, 4.05, 4.18]}
hysteresis: {voltage: 5 mV, rate: 30}
coulombic_efficiency: 0.99
self_discharge: 0.1 %/d
voltage_error: 8 mV
